//! The console's pages and forms. `scripts/check_console.py` drives them in a browser.

use ledgerhook_model::Provider::Paystack;

use crate::rig::*;

#[tokio::test]
async fn the_pages_show_where_the_money_is_and_text_from_outside_stays_text() {
    let rig = Rig::start(&[]).await;
    rig.expect("d", "<b>", "1234.50").await;
    let paid = text(&rig.event(Paystack, &charge("d", 123_450)).await["id"]);
    let hostile = text(&rig.event(Paystack, &charge("\"><script>", 100)).await["id"]);
    for (path, expected) in [
        ("/".to_owned(), "2 in this period"),
        ("/events?state=unmatched".to_owned(), "&quot;&gt;&lt;script&gt;"),
        ("/events?reference=d".to_owned(), "this is the deposit"),
        ("/events?reference=%22%3E%3Cscript%3E".to_owned(), &hostile),
        (format!("/events/{paid}"), "-1,234.50"),
        (format!("/events/{hostile}"), "no deposit has the reference"),
        ("/users".to_owned(), "&lt;b&gt;"),
        ("/users/%3Cb%3E".to_owned(), "Tier 1 needs"),
    ] {
        let response = rig.admin("GET", &path, &[], "").await;
        let page = body_text(&response);
        assert!(response.status() == 200 && page.contains(expected), "{path}: {page}");
        assert!(
            !page.contains("<script")
                && !page.contains("><b></a>")
                && !page.contains("http://")
                && !page.contains("https://"),
            "{path}"
        );
        assert!(response.headers().contains_key("content-security-policy"));
    }
    assert_eq!(rig.admin("GET", "/users/nobody", &[], "").await.status(), 404);
    for (query, place) in [
        ("%3Cb%3E", "/users/%3Cb%3E".to_owned()),
        (&paid, format!("/events/{paid}")),
        ("d", "/events?reference=d".to_owned()),
    ] {
        assert_eq!(rig.admin("GET", &format!("/search?q={query}"), &[], "").await.headers()["location"], place);
    }
    for (action, state) in [("dismiss", "ignored"), ("replay", "unmatched")] {
        let form = [("content-type", "application/x-www-form-urlencoded")];
        assert_eq!(rig.admin("POST", &format!("/events/{hostile}/{action}"), &form, "note=a+test").await.status(), 303);
        assert_eq!(rig.settled(&hostile).await["state"], state);
    }
}
