"""The parts of check_deploy.py and check_upgrade.py."""
