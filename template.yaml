AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: ledgerhook - payment and KYC webhooks, turned into wallet, escrow and KYC-tier changes

# Secrets are SecureStrings at /ledgerhook/<stack name>/<VARIABLE>. docs/deploy.md lists them.
# `ledgerhook serve` makes its tables and queues from this file too.

Parameters:
  Paystack: {Type: String, AllowedValues: [enabled, disabled], Default: enabled}
  Sumsub: {Type: String, AllowedValues: [enabled, disabled], Default: disabled}
  Youverify: {Type: String, AllowedValues: [enabled, disabled], Default: disabled}
  Compose: {Type: String, AllowedValues: [enabled, disabled], Default: disabled}
  Ping: {Type: String, AllowedValues: [enabled, disabled], Default: disabled}
  Conduit: {Type: String, AllowedValues: [enabled, disabled], Default: disabled}
  ConduitV2: {Type: String, AllowedValues: [enabled, disabled], Default: disabled}
  PaystackAllowedIps: {Type: String, Default: "", Description: "CIDRs, with commas between. Blank allows all"}
  SumsubAllowedIps: {Type: String, Default: "", Description: "CIDRs, with commas between. Blank allows all"}
  YouverifyAllowedIps: {Type: String, Default: "", Description: "CIDRs, with commas between. Blank allows all"}
  ComposeAllowedIps: {Type: String, Default: "", Description: "CIDRs, with commas between. Blank allows all"}
  PingAllowedIps: {Type: String, Default: "", Description: "CIDRs, with commas between. Blank allows all"}
  ConduitAllowedIps: {Type: String, Default: "", Description: "CIDRs, with commas between. Blank allows all"}
  ConduitV2AllowedIps: {Type: String, Default: "", Description: "CIDRs, with commas between. Blank allows all"}
  Mode:
    Type: String
    AllowedValues: [live, test]
    Default: live
    Description: A live stack ignores events that are marked as sandbox or test
  ComposeApi:
    Type: String
    AllowedValues: [enabled, disabled]
    Default: disabled
    Description: Fetch the amounts of Compose deposits, with the secret COMPOSE_API_KEY
  KycPolicy:
    Type: String
    AllowedValues: [default, own]
    Default: default
    Description: With own, the policy is read from the parameter KYC_POLICY, beside the secrets
  ExtraAssets: {Type: String, Default: "", Description: "More assets and their decimals, such as DAI:18,SOL:9"}
  ExtraProviders: {Type: String, Default: "", Description: "Providers that have no receiver, such as flutterwave,zenith. Marks settle their payments"}
  PaystackOwnSubaccounts: {Type: String, Default: "", Description: "The Paystack subaccounts whose shares of a charge are your own, or * for all"}
  PaystackSettlesTo:
    Type: String
    Default: ""
    AllowedPattern: "(balance|(bank|liability|income|expense|equity):[a-z0-9-]{1,40})?"
    Description: The account that Paystack settles to, such as bank:gtb, or balance for manual payouts. Reconciling then covers settlements and stamp duties
  AppWebhookUrl: {Type: String, Default: "", Description: "Where every change is sent, signed with APP_WEBHOOK_SECRET"}
  WhatsappPhoneId: {Type: String, Default: "", Description: "Sends invitations and shortfalls, with WHATSAPP_TOKEN"}
  WhatsappLanguage: {Type: String, Default: en}
  PhoneRegion:
    Type: String
    Default: ""
    AllowedPattern: "([A-Za-z]{2})?"
    Description: The country of phone numbers that have no country code, such as NG
  SearchMetadata:
    Type: String
    Default: ""
    AllowedPattern: "[^,]*(,[^,]*){0,2}"
    Description: Up to three keys of metadata whose values the search finds, such as order,email
  AlarmEmail: {Type: String, Default: "", Description: An address to subscribe to the alarms}
  Architecture:
    Type: String
    AllowedValues: [x86_64, arm64]
    Default: x86_64
    Description: The same that sam build was given. A deployment of other binaries is refused
  ConsumerConcurrency:
    Type: Number
    MinValue: 2
    MaxValue: 1000
    Default: 20
    Description: The most consumers at once. Give 2 if the account may run only 10 Lambda functions at once
  NotifierConcurrency:
    Type: Number
    MinValue: 2
    MaxValue: 1000
    Default: 10
    Description: The most notifiers at once, for each channel. Give 2 if the account may run only 10 at once
  ThrottleRate: {Type: Number, Default: 500, Description: Requests a second on each route}
  ThrottleBurst: {Type: Number, Default: 1000}
  IndexShards:
    Type: Number
    MinValue: 4
    MaxValue: 255
    Default: 4
    Description: One for each 300 events a second. It can be raised or lowered at any time
  LogRetentionDays: {Type: Number, AllowedValues: [7, 14, 30, 90, 180, 365, 731, 1827, 3653], Default: 90}
  Reconcile:
    Type: String
    AllowedValues: [report, apply]
    Default: report
    Description: What the daily comparison with Paystack does with a missing event. It needs the secret PAYSTACK_API_KEY
  OverdueHours:
    Type: Number
    MinValue: 1
    MaxValue: 8760
    Default: 24
    Description: How long a payment may be unmatched, or a withdrawal pending, before an alarm
  ExistingEventsTable:
    Type: String
    Default: ""
    AllowedPattern: "([A-Za-z0-9_.-]{3,255})?"
    Description: The name of a table to use instead of making one, such as a restored copy
  ExistingLedgerTable:
    Type: String
    Default: ""
    AllowedPattern: "([A-Za-z0-9_.-]{3,255})?"
    Description: The ledger table that belongs to ExistingEventsTable

Rules:
  BothTablesOrNeither:
    Assertions:
      - AssertDescription: The two tables are one database. Give both ExistingEventsTable and ExistingLedgerTable, or neither
        Assert: !Or
          - !And [!Equals [!Ref ExistingEventsTable, ""], !Equals [!Ref ExistingLedgerTable, ""]]
          - !And [!Not [!Equals [!Ref ExistingEventsTable, ""]], !Not [!Equals [!Ref ExistingLedgerTable, ""]]]

Conditions:
  HasPaystack: !Equals [!Ref Paystack, enabled]
  HasSumsub: !Equals [!Ref Sumsub, enabled]
  HasYouverify: !Equals [!Ref Youverify, enabled]
  HasCompose: !Equals [!Ref Compose, enabled]
  HasPing: !Equals [!Ref Ping, enabled]
  HasConduit: !Equals [!Ref Conduit, enabled]
  HasConduitV2: !Equals [!Ref ConduitV2, enabled]
  HasComposeApi: !Equals [!Ref ComposeApi, enabled]
  HasOwnPolicy: !Equals [!Ref KycPolicy, own]
  HasAppWebhook: !Not [!Equals [!Ref AppWebhookUrl, ""]]
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]
  AppliesMissing: !Equals [!Ref Reconcile, apply]
  BooksSettlements: !And [!Equals [!Ref Reconcile, apply], !Not [!Equals [!Ref PaystackSettlesTo, ""]]]
  OwnsTables: !Equals [!Ref ExistingLedgerTable, ""]
  # The defaults are written out as numbers, since emulators do not convert a Ref's text as CloudFormation does.
  HasDefaultConsumers: !Equals [!Ref ConsumerConcurrency, "20"]
  HasDefaultNotifiers: !Equals [!Ref NotifierConcurrency, "10"]

Globals:
  Function:
    Runtime: provided.al2023
    Handler: bootstrap
    Architectures: [!Ref Architecture]
    MemorySize: 128
    Timeout: 10
    Environment:
      Variables:
        EVENTS_TABLE: !If [OwnsTables, !Ref EventsTable, !Ref ExistingEventsTable]
        EVENTS_QUEUE_URL: !Ref EventsQueue
        INDEX_SHARDS: !Ref IndexShards
        METRICS_NAMESPACE: !Sub ledgerhook/${AWS::StackName}
        # This and the secret variables are blank, which counts as unset. They stand here
        # because `sam local invoke --env-vars` can only fill in what a template declares.
        AWS_ENDPOINT_URL: ""

Resources:
  # ---- Storage. docs/storage.md explains the keys. The tables outlive the stack, unless its creation is rolled back.
  EventsTable:
    Type: AWS::DynamoDB::Table
    Condition: OwnsTables
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: pos, AttributeType: S}
        - {AttributeName: by_provider, AttributeType: S}
        - {AttributeName: by_state, AttributeType: S}
        - {AttributeName: by_subject, AttributeType: S}
      KeySchema: [{AttributeName: pk, KeyType: HASH}]
      GlobalSecondaryIndexes:
        - IndexName: by_provider
          KeySchema: [{AttributeName: by_provider, KeyType: HASH}, {AttributeName: pos, KeyType: RANGE}]
          Projection: {ProjectionType: KEYS_ONLY}
        - IndexName: by_state
          KeySchema: [{AttributeName: by_state, KeyType: HASH}, {AttributeName: pos, KeyType: RANGE}]
          Projection: {ProjectionType: INCLUDE, NonKeyAttributes: [due, jobs]}
        - IndexName: by_subject
          KeySchema: [{AttributeName: by_subject, KeyType: HASH}, {AttributeName: pos, KeyType: RANGE}]
          Projection: {ProjectionType: KEYS_ONLY}
  LedgerTable:
    Type: AWS::DynamoDB::Table
    Condition: OwnsTables
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: pos, AttributeType: S}
        - {AttributeName: by_status, AttributeType: S}
        - {AttributeName: by_kind, AttributeType: S}
        - {AttributeName: by_due, AttributeType: S}
        - {AttributeName: due, AttributeType: "N"}
      KeySchema: [{AttributeName: pk, KeyType: HASH}, {AttributeName: sk, KeyType: RANGE}]
      GlobalSecondaryIndexes:
        - IndexName: by_status
          KeySchema: [{AttributeName: by_status, KeyType: HASH}, {AttributeName: pos, KeyType: RANGE}]
          Projection: {ProjectionType: KEYS_ONLY}
        - IndexName: by_due
          KeySchema: [{AttributeName: by_due, KeyType: HASH}, {AttributeName: due, KeyType: RANGE}]
          Projection: {ProjectionType: INCLUDE, NonKeyAttributes: [jobs]}
        - IndexName: by_kind
          KeySchema: [{AttributeName: by_kind, KeyType: HASH}, {AttributeName: pos, KeyType: RANGE}]
          Projection: {ProjectionType: KEYS_ONLY}

  # ---- Queues. A message stays hidden for six times its function's timeout.
  DeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
  EventsQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn, maxReceiveCount: 5}
  AppQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn, maxReceiveCount: 5}
  WhatsappQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn, maxReceiveCount: 5}

  # ---- `sam build` and `sam deploy` each resolve Architecture. Before any function is changed,
  # a binary from the same build, which never runs, is compared with what is being deployed.
  BuildSample:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: sweeper}}
    # Its versions take this too. One that a failed deployment left could not be published again.
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Properties:
      CodeUri: functions/sweeper
      # Each new build is a new version, which has the check run again.
      AutoPublishAlias: latest
      Layers: [!Ref UploadMark]
  # SAM also asks for a version when the same build is uploaded elsewhere, and Lambda publishes no unchanged
  # function. This layer is new with each bucket or prefix, and so changes the function. What it holds is not used.
  UploadMark:
    Type: AWS::Serverless::LayerVersion
    Properties:
      ContentUri: scripts/architecture_check
  ArchitectureCheckerLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /ledgerhook/${AWS::StackName}/architecture-check
      RetentionInDays: !Ref LogRetentionDays
  ArchitectureChecker:
    Type: AWS::Serverless::Function
    Metadata: {SkipBuild: true}
    Properties:
      CodeUri: scripts/architecture_check
      Runtime: python3.13
      Handler: architecture.handler
      Timeout: 60
      LoggingConfig: {LogGroup: !Ref ArchitectureCheckerLogs}
      # boto3 would take the blank one for "use AWS's own host", also on an emulator.
      Environment: {Variables: {AWS_ENDPOINT_URL: !Ref AWS::NoValue}}
      Policies:
        - Statement:
            # A line that is logged as the stack is deleted would make the group again, and block the next
            # stack of this name. So no function may make one.
            - {Effect: Deny, Action: "logs:CreateLogGroup", Resource: "*"}
            - Effect: Allow
              Action: lambda:GetFunction
              Resource: [!GetAtt BuildSample.Arn, !Sub "${BuildSample.Arn}:*"]
  ArchitectureCheck:
    Type: Custom::ArchitectureCheck
    Properties:
      ServiceToken: !GetAtt ArchitectureChecker.Arn
      ServiceTimeout: "300"
      Sample: !Ref BuildSample.Version
      Architecture: !Ref Architecture

  # ---- The gateway
  Gateway:
    Type: AWS::ApiGatewayV2::Api
    Properties:
      Name: !Ref AWS::StackName
      ProtocolType: HTTP
  Stage:
    Type: AWS::ApiGatewayV2::Stage
    Properties:
      ApiId: !Ref Gateway
      StageName: $default
      AutoDeploy: true
      DefaultRouteSettings: {ThrottlingRateLimit: !Ref ThrottleRate, ThrottlingBurstLimit: !Ref ThrottleBurst}

  # ---- Receivers. They face the internet, so they get this, their own key, and nothing of the ledger.
  ReceiverPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Deny, Action: "logs:CreateLogGroup", Resource: "*"}
          - Effect: Allow
            Action: dynamodb:PutItem
            Resource: !If [OwnsTables, !GetAtt EventsTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingEventsTable}"]
          - {Effect: Allow, Action: "sqs:SendMessage", Resource: !GetAtt EventsQueue.Arn}

  PaystackLogs:
    Type: AWS::Logs::LogGroup
    Condition: HasPaystack
    Properties:
      LogGroupName: !Sub /ledgerhook/${AWS::StackName}/paystack
      RetentionInDays: !Ref LogRetentionDays
  PaystackFunction:
    Type: AWS::Serverless::Function
    Condition: HasPaystack
    DependsOn: ArchitectureCheck
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: paystack}}
    Properties:
      CodeUri: functions/paystack
      LoggingConfig: {LogGroup: !Ref PaystackLogs}
      Environment:
        Variables:
          PAYSTACK_WEBHOOK_SECRET: ""
          PAYSTACK_WEBHOOK_SECRET_PARAMETER: !Sub /ledgerhook/${AWS::StackName}/PAYSTACK_WEBHOOK_SECRET
          PAYSTACK_ALLOWED_IPS: !Ref PaystackAllowedIps
      Policies:
        - !Ref ReceiverPolicy
        - Statement:
            - Effect: Allow
              Action: ssm:GetParameter
              Resource: !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/PAYSTACK_WEBHOOK_SECRET
  PaystackIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Condition: HasPaystack
    Properties:
      ApiId: !Ref Gateway
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt PaystackFunction.Arn
      PayloadFormatVersion: "2.0"
  PaystackRoute:
    Type: AWS::ApiGatewayV2::Route
    Condition: HasPaystack
    Properties:
      ApiId: !Ref Gateway
      RouteKey: POST /webhook-paystack
      Target: !Sub integrations/${PaystackIntegration}
  PaystackPermission:
    Type: AWS::Lambda::Permission
    Condition: HasPaystack
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref PaystackFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/*/POST/webhook-paystack

  SumsubLogs:
    Type: AWS::Logs::LogGroup
    Condition: HasSumsub
    Properties:
      LogGroupName: !Sub /ledgerhook/${AWS::StackName}/sumsub
      RetentionInDays: !Ref LogRetentionDays
  SumsubFunction:
    Type: AWS::Serverless::Function
    Condition: HasSumsub
    DependsOn: ArchitectureCheck
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: sumsub}}
    Properties:
      CodeUri: functions/sumsub
      LoggingConfig: {LogGroup: !Ref SumsubLogs}
      Environment:
        Variables:
          SUMSUB_WEBHOOK_SECRET: ""
          SUMSUB_WEBHOOK_SECRET_PARAMETER: !Sub /ledgerhook/${AWS::StackName}/SUMSUB_WEBHOOK_SECRET
          SUMSUB_ALLOWED_IPS: !Ref SumsubAllowedIps
      Policies:
        - !Ref ReceiverPolicy
        - Statement:
            - Effect: Allow
              Action: ssm:GetParameter
              Resource: !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/SUMSUB_WEBHOOK_SECRET
  SumsubIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Condition: HasSumsub
    Properties:
      ApiId: !Ref Gateway
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt SumsubFunction.Arn
      PayloadFormatVersion: "2.0"
  SumsubRoute:
    Type: AWS::ApiGatewayV2::Route
    Condition: HasSumsub
    Properties:
      ApiId: !Ref Gateway
      RouteKey: POST /webhook-sumsub
      Target: !Sub integrations/${SumsubIntegration}
  SumsubPermission:
    Type: AWS::Lambda::Permission
    Condition: HasSumsub
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref SumsubFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/*/POST/webhook-sumsub

  YouverifyLogs:
    Type: AWS::Logs::LogGroup
    Condition: HasYouverify
    Properties:
      LogGroupName: !Sub /ledgerhook/${AWS::StackName}/youverify
      RetentionInDays: !Ref LogRetentionDays
  YouverifyFunction:
    Type: AWS::Serverless::Function
    Condition: HasYouverify
    DependsOn: ArchitectureCheck
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: youverify}}
    Properties:
      CodeUri: functions/youverify
      LoggingConfig: {LogGroup: !Ref YouverifyLogs}
      Environment:
        Variables:
          YOUVERIFY_WEBHOOK_SECRET: ""
          YOUVERIFY_WEBHOOK_SECRET_PARAMETER: !Sub /ledgerhook/${AWS::StackName}/YOUVERIFY_WEBHOOK_SECRET
          YOUVERIFY_ALLOWED_IPS: !Ref YouverifyAllowedIps
      Policies:
        - !Ref ReceiverPolicy
        - Statement:
            - Effect: Allow
              Action: ssm:GetParameter
              Resource: !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/YOUVERIFY_WEBHOOK_SECRET
  YouverifyIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Condition: HasYouverify
    Properties:
      ApiId: !Ref Gateway
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt YouverifyFunction.Arn
      PayloadFormatVersion: "2.0"
  YouverifyRoute:
    Type: AWS::ApiGatewayV2::Route
    Condition: HasYouverify
    Properties:
      ApiId: !Ref Gateway
      RouteKey: POST /webhook-youverify
      Target: !Sub integrations/${YouverifyIntegration}
  YouverifyPermission:
    Type: AWS::Lambda::Permission
    Condition: HasYouverify
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref YouverifyFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/*/POST/webhook-youverify

  ComposeLogs:
    Type: AWS::Logs::LogGroup
    Condition: HasCompose
    Properties:
      LogGroupName: !Sub /ledgerhook/${AWS::StackName}/compose
      RetentionInDays: !Ref LogRetentionDays
  ComposeFunction:
    Type: AWS::Serverless::Function
    Condition: HasCompose
    DependsOn: ArchitectureCheck
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: compose}}
    Properties:
      CodeUri: functions/compose
      LoggingConfig: {LogGroup: !Ref ComposeLogs}
      Environment:
        Variables:
          COMPOSE_WEBHOOK_SECRET: ""
          COMPOSE_WEBHOOK_SECRET_PARAMETER: !Sub /ledgerhook/${AWS::StackName}/COMPOSE_WEBHOOK_SECRET
          COMPOSE_ALLOWED_IPS: !Ref ComposeAllowedIps
      Policies:
        - !Ref ReceiverPolicy
        - Statement:
            - Effect: Allow
              Action: ssm:GetParameter
              Resource: !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/COMPOSE_WEBHOOK_SECRET
  ComposeIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Condition: HasCompose
    Properties:
      ApiId: !Ref Gateway
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt ComposeFunction.Arn
      PayloadFormatVersion: "2.0"
  ComposeRoute:
    Type: AWS::ApiGatewayV2::Route
    Condition: HasCompose
    Properties:
      ApiId: !Ref Gateway
      RouteKey: POST /webhook-compose
      Target: !Sub integrations/${ComposeIntegration}
  ComposePermission:
    Type: AWS::Lambda::Permission
    Condition: HasCompose
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref ComposeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/*/POST/webhook-compose

  PingLogs:
    Type: AWS::Logs::LogGroup
    Condition: HasPing
    Properties:
      LogGroupName: !Sub /ledgerhook/${AWS::StackName}/ping
      RetentionInDays: !Ref LogRetentionDays
  PingFunction:
    Type: AWS::Serverless::Function
    Condition: HasPing
    DependsOn: ArchitectureCheck
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: ping}}
    Properties:
      CodeUri: functions/ping
      LoggingConfig: {LogGroup: !Ref PingLogs}
      Environment:
        Variables:
          PING_PUBLIC_KEY: ""
          PING_PUBLIC_KEY_PARAMETER: !Sub /ledgerhook/${AWS::StackName}/PING_PUBLIC_KEY
          PING_ALLOWED_IPS: !Ref PingAllowedIps
      Policies:
        - !Ref ReceiverPolicy
        - Statement:
            - Effect: Allow
              Action: ssm:GetParameter
              Resource: !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/PING_PUBLIC_KEY
  PingIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Condition: HasPing
    Properties:
      ApiId: !Ref Gateway
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt PingFunction.Arn
      PayloadFormatVersion: "2.0"
  PingRoute:
    Type: AWS::ApiGatewayV2::Route
    Condition: HasPing
    Properties:
      ApiId: !Ref Gateway
      RouteKey: POST /webhook-ping
      Target: !Sub integrations/${PingIntegration}
  PingPermission:
    Type: AWS::Lambda::Permission
    Condition: HasPing
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref PingFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/*/POST/webhook-ping

  ConduitLogs:
    Type: AWS::Logs::LogGroup
    Condition: HasConduit
    Properties:
      LogGroupName: !Sub /ledgerhook/${AWS::StackName}/conduit
      RetentionInDays: !Ref LogRetentionDays
  ConduitFunction:
    Type: AWS::Serverless::Function
    Condition: HasConduit
    DependsOn: ArchitectureCheck
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: conduit}}
    Properties:
      CodeUri: functions/conduit
      LoggingConfig: {LogGroup: !Ref ConduitLogs}
      Environment:
        Variables:
          CONDUIT_WEBHOOK_SECRET: ""
          CONDUIT_WEBHOOK_SECRET_PARAMETER: !Sub /ledgerhook/${AWS::StackName}/CONDUIT_WEBHOOK_SECRET
          CONDUIT_ALLOWED_IPS: !Ref ConduitAllowedIps
      Policies:
        - !Ref ReceiverPolicy
        - Statement:
            - Effect: Allow
              Action: ssm:GetParameter
              Resource: !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/CONDUIT_WEBHOOK_SECRET
  ConduitIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Condition: HasConduit
    Properties:
      ApiId: !Ref Gateway
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt ConduitFunction.Arn
      PayloadFormatVersion: "2.0"
  ConduitRoute:
    Type: AWS::ApiGatewayV2::Route
    Condition: HasConduit
    Properties:
      ApiId: !Ref Gateway
      RouteKey: POST /webhook-conduit
      Target: !Sub integrations/${ConduitIntegration}
  ConduitPermission:
    Type: AWS::Lambda::Permission
    Condition: HasConduit
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref ConduitFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/*/POST/webhook-conduit

  ConduitV2Logs:
    Type: AWS::Logs::LogGroup
    Condition: HasConduitV2
    Properties:
      LogGroupName: !Sub /ledgerhook/${AWS::StackName}/conduit-v2
      RetentionInDays: !Ref LogRetentionDays
  ConduitV2Function:
    Type: AWS::Serverless::Function
    Condition: HasConduitV2
    DependsOn: ArchitectureCheck
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: conduit-v2}}
    Properties:
      CodeUri: functions/conduit-v2
      LoggingConfig: {LogGroup: !Ref ConduitV2Logs}
      Environment:
        Variables:
          CONDUIT_V2_WEBHOOK_SECRET: ""
          CONDUIT_V2_WEBHOOK_SECRET_PARAMETER: !Sub /ledgerhook/${AWS::StackName}/CONDUIT_V2_WEBHOOK_SECRET
          CONDUIT_V2_ALLOWED_IPS: !Ref ConduitV2AllowedIps
      Policies:
        - !Ref ReceiverPolicy
        - Statement:
            - Effect: Allow
              Action: ssm:GetParameter
              Resource: !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/CONDUIT_V2_WEBHOOK_SECRET
  ConduitV2Integration:
    Type: AWS::ApiGatewayV2::Integration
    Condition: HasConduitV2
    Properties:
      ApiId: !Ref Gateway
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt ConduitV2Function.Arn
      PayloadFormatVersion: "2.0"
  ConduitV2Route:
    Type: AWS::ApiGatewayV2::Route
    Condition: HasConduitV2
    Properties:
      ApiId: !Ref Gateway
      RouteKey: POST /webhook-conduit-v2
      Target: !Sub integrations/${ConduitV2Integration}
  ConduitV2Permission:
    Type: AWS::Lambda::Permission
    Condition: HasConduitV2
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref ConduitV2Function
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/*/POST/webhook-conduit-v2

  # ---- Workers
  ConsumerLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /ledgerhook/${AWS::StackName}/consumer
      RetentionInDays: !Ref LogRetentionDays
  ConsumerFunction:
    Type: AWS::Serverless::Function
    DependsOn: ArchitectureCheck
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: consumer}}
    Properties:
      CodeUri: functions/consumer
      LoggingConfig: {LogGroup: !Ref ConsumerLogs}
      MemorySize: 256
      Timeout: 30
      # It queues its own retries, which Lambda would take for a runaway loop after 16.
      RecursiveLoop: Allow
      Environment:
        Variables:
          LEDGER_TABLE: !If [OwnsTables, !Ref LedgerTable, !Ref ExistingLedgerTable]
          APP_QUEUE_URL: !Ref AppQueue
          WHATSAPP_QUEUE_URL: !Ref WhatsappQueue
          # The address can hold a password. All but the notifier need only know whether there is one.
          APP_WEBHOOK_URL: !If [HasAppWebhook, hidden, ""]
          WHATSAPP_PHONE_ID: !Ref WhatsappPhoneId
          EXTRA_ASSETS: !Ref ExtraAssets
          EXTRA_PROVIDERS: !Ref ExtraProviders
          PAYSTACK_OWN_SUBACCOUNTS: !Ref PaystackOwnSubaccounts
          KYC_POLICY_PARAMETER: !If [HasOwnPolicy, !Sub '/ledgerhook/${AWS::StackName}/KYC_POLICY', ""]
          MODE: !Ref Mode
          COMPOSE_API_KEY_PARAMETER: !If [HasComposeApi, !Sub '/ledgerhook/${AWS::StackName}/COMPOSE_API_KEY', ""]
      Policies:
        - Statement:
            - {Effect: Deny, Action: "logs:CreateLogGroup", Resource: "*"}
            - Effect: Allow
              Action: ["dynamodb:BatchGetItem", "dynamodb:ConditionCheckItem", "dynamodb:UpdateItem"]
              Resource: !If [OwnsTables, !GetAtt EventsTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingEventsTable}"]
            - Effect: Allow
              Action: ["dynamodb:BatchGetItem", "dynamodb:ConditionCheckItem", "dynamodb:DeleteItem", "dynamodb:PutItem", "dynamodb:Query"]
              Resource: !If [OwnsTables, !GetAtt LedgerTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}"]
            - Effect: Allow
              Action: sqs:SendMessage*
              Resource:
                - !GetAtt EventsQueue.Arn
                - !GetAtt AppQueue.Arn
                - !GetAtt WhatsappQueue.Arn
            - Effect: Allow
              Action: ssm:GetParameter
              Resource:
                - !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/COMPOSE_API_KEY
                - !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/KYC_POLICY
            - Effect: Allow
              Action: ["sqs:DeleteMessage", "sqs:GetQueueAttributes", "sqs:ReceiveMessage"]
              Resource: !GetAtt EventsQueue.Arn
  # SAM's own SQS event would let the role read every queue in the account.
  ConsumerFunctionEvents:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref ConsumerFunction
      EventSourceArn: !GetAtt EventsQueue.Arn
      BatchSize: 10
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: !If [HasDefaultConsumers, 20, !Ref ConsumerConcurrency]}

  SweeperLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /ledgerhook/${AWS::StackName}/sweeper
      RetentionInDays: !Ref LogRetentionDays
  SweeperFunction:
    Type: AWS::Serverless::Function
    DependsOn: ArchitectureCheck
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: sweeper}}
    Properties:
      CodeUri: functions/sweeper
      LoggingConfig: {LogGroup: !Ref SweeperLogs}
      MemorySize: 512
      Timeout: 55
      Environment:
        Variables:
          LEDGER_TABLE: !If [OwnsTables, !Ref LedgerTable, !Ref ExistingLedgerTable]
          APP_QUEUE_URL: !Ref AppQueue
          WHATSAPP_QUEUE_URL: !Ref WhatsappQueue
          APP_WEBHOOK_URL: !If [HasAppWebhook, hidden, ""]
          WHATSAPP_PHONE_ID: !Ref WhatsappPhoneId
          EXTRA_ASSETS: !Ref ExtraAssets
          KYC_POLICY_PARAMETER: !If [HasOwnPolicy, !Sub '/ledgerhook/${AWS::StackName}/KYC_POLICY', ""]
      Events:
        EachMinute:
          Type: Schedule
          Properties: {Schedule: rate(1 minute)}
      EventInvokeConfig: {MaximumRetryAttempts: 0}
      Policies:
        - Statement:
            - {Effect: Deny, Action: "logs:CreateLogGroup", Resource: "*"}
            - Effect: Allow
              Action: dynamodb:Query
              Resource:
                - !If [OwnsTables, !Sub "${EventsTable.Arn}/index/by_state", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingEventsTable}/index/by_state"]
                - !If [OwnsTables, !Sub "${LedgerTable.Arn}/index/by_due", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}/index/by_due"]
                - !If [OwnsTables, !Sub "${LedgerTable.Arn}/index/by_status", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}/index/by_status"]
            - Effect: Allow
              Action: dynamodb:BatchGetItem
              Resource:
                - !If [OwnsTables, !GetAtt EventsTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingEventsTable}"]
                - !If [OwnsTables, !GetAtt LedgerTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}"]
            # It fires escrows' timers, closes the books, and files what an earlier version stored.
            - Effect: Allow
              Action:
                - dynamodb:ConditionCheckItem
                - dynamodb:DeleteItem
                - dynamodb:PutItem
                - dynamodb:Query
                - dynamodb:Scan
                - dynamodb:UpdateItem
              Resource: !If [OwnsTables, !GetAtt LedgerTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}"]
            - Effect: Allow
              Action: ["sqs:GetQueueAttributes", "sqs:SendMessage*"]
              Resource:
                - !GetAtt EventsQueue.Arn
                - !GetAtt AppQueue.Arn
                - !GetAtt WhatsappQueue.Arn
            - Effect: Allow
              Action: ssm:GetParameter
              Resource: !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/KYC_POLICY

  AuditorLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /ledgerhook/${AWS::StackName}/auditor
      RetentionInDays: !Ref LogRetentionDays
  AuditorFunction:
    Type: AWS::Serverless::Function
    DependsOn: ArchitectureCheck
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: auditor}}
    Properties:
      CodeUri: functions/auditor
      LoggingConfig: {LogGroup: !Ref AuditorLogs}
      MemorySize: 1024
      Timeout: 870
      Environment:
        Variables:
          LEDGER_TABLE: !If [OwnsTables, !Ref LedgerTable, !Ref ExistingLedgerTable]
          APP_QUEUE_URL: !Ref AppQueue
          WHATSAPP_QUEUE_URL: !Ref WhatsappQueue
          EXTRA_ASSETS: !Ref ExtraAssets
          EXTRA_PROVIDERS: !Ref ExtraProviders
          PAYSTACK_OWN_SUBACCOUNTS: !Ref PaystackOwnSubaccounts
          PAYSTACK_SETTLES_TO: !Ref PaystackSettlesTo
          GATEWAY_URL: !GetAtt Gateway.ApiEndpoint
          OVERDUE_HOURS: !Ref OverdueHours
          RECONCILE: !Ref Reconcile
          PAYSTACK_API_KEY_PARAMETER: !Sub /ledgerhook/${AWS::StackName}/PAYSTACK_API_KEY
      Events:
        EachQuarterHour:
          Type: Schedule
          Properties: {Schedule: rate(15 minutes), Input: '{"scheduled": true}'}
      EventInvokeConfig: {MaximumRetryAttempts: 0}
      Policies:
        - !Ref ReaderPolicy
        - !If [AppliesMissing, !Ref ReceiverPolicy, !Ref AWS::NoValue]
        - Statement:
            - {Effect: Deny, Action: "logs:CreateLogGroup", Resource: "*"}
            - !If
              - BooksSettlements
              - Effect: Allow
                Action: execute-api:Invoke
                Resource:
                  - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/PUT/v1/movements/paystack-settlement-*
                  - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/PUT/v1/movements/paystack-ledger-*
              - !Ref AWS::NoValue
            # It notes its own progress, and can write nothing else of the ledger.
            - Effect: Allow
              Action: dynamodb:PutItem
              Resource: !If [OwnsTables, !GetAtt LedgerTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}"]
              Condition: {"ForAllValues:StringEquals": {"dynamodb:LeadingKeys": [auditor]}}
            - Effect: Allow
              Action: ssm:GetParameter
              Resource: !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/PAYSTACK_API_KEY

  NotifierLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /ledgerhook/${AWS::StackName}/notifier
      RetentionInDays: !Ref LogRetentionDays
  NotifierFunction:
    Type: AWS::Serverless::Function
    DependsOn: ArchitectureCheck
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: notifier}}
    Properties:
      CodeUri: functions/notifier
      LoggingConfig: {LogGroup: !Ref NotifierLogs}
      Timeout: 30
      RecursiveLoop: Allow
      Environment:
        Variables:
          LEDGER_TABLE: !If [OwnsTables, !Ref LedgerTable, !Ref ExistingLedgerTable]
          APP_QUEUE_URL: !Ref AppQueue
          WHATSAPP_QUEUE_URL: !Ref WhatsappQueue
          APP_WEBHOOK_URL: !Ref AppWebhookUrl
          WHATSAPP_PHONE_ID: !Ref WhatsappPhoneId
          WHATSAPP_LANGUAGE: !Ref WhatsappLanguage
          PHONE_REGION: !Ref PhoneRegion
          APP_WEBHOOK_SECRET_PARAMETER: !Sub /ledgerhook/${AWS::StackName}/APP_WEBHOOK_SECRET
          WHATSAPP_TOKEN_PARAMETER: !Sub /ledgerhook/${AWS::StackName}/WHATSAPP_TOKEN
      Policies:
        - Statement:
            - {Effect: Deny, Action: "logs:CreateLogGroup", Resource: "*"}
            - Effect: Allow
              Action: ["dynamodb:BatchGetItem", "dynamodb:PutItem"]
              Resource: !If [OwnsTables, !GetAtt LedgerTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}"]
            - Effect: Allow
              Action: sqs:SendMessage*
              Resource:
                - !GetAtt AppQueue.Arn
                - !GetAtt WhatsappQueue.Arn
            - Effect: Allow
              Action: ssm:GetParameter
              Resource:
                - !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/APP_WEBHOOK_SECRET
                - !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/WHATSAPP_TOKEN
            - Effect: Allow
              Action: ["sqs:DeleteMessage", "sqs:GetQueueAttributes", "sqs:ReceiveMessage"]
              Resource: [!GetAtt AppQueue.Arn, !GetAtt WhatsappQueue.Arn]
  NotifierFunctionApp:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref NotifierFunction
      EventSourceArn: !GetAtt AppQueue.Arn
      BatchSize: 10
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: !If [HasDefaultNotifiers, 10, !Ref NotifierConcurrency]}
  NotifierFunctionWhatsapp:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref NotifierFunction
      EventSourceArn: !GetAtt WhatsappQueue.Arn
      BatchSize: 10
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: !If [HasDefaultNotifiers, 10, !Ref NotifierConcurrency]}

  # ---- The application's API
  ApiLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /ledgerhook/${AWS::StackName}/api
      RetentionInDays: !Ref LogRetentionDays
  ApiFunction:
    Type: AWS::Serverless::Function
    DependsOn: ArchitectureCheck
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: api}}
    Properties:
      CodeUri: functions/api
      LoggingConfig: {LogGroup: !Ref ApiLogs}
      MemorySize: 512
      Timeout: 29
      Environment:
        Variables:
          LEDGER_TABLE: !If [OwnsTables, !Ref LedgerTable, !Ref ExistingLedgerTable]
          APP_QUEUE_URL: !Ref AppQueue
          WHATSAPP_QUEUE_URL: !Ref WhatsappQueue
          APP_WEBHOOK_URL: !If [HasAppWebhook, hidden, ""]
          WHATSAPP_PHONE_ID: !Ref WhatsappPhoneId
          SEARCH_METADATA: !Ref SearchMetadata
          PHONE_REGION: !Ref PhoneRegion
          MODE: !Ref Mode
          EXTRA_ASSETS: !Ref ExtraAssets
          EXTRA_PROVIDERS: !Ref ExtraProviders
          PAYSTACK_OWN_SUBACCOUNTS: !Ref PaystackOwnSubaccounts
          PAYSTACK_SETTLES_TO: !Ref PaystackSettlesTo
          KYC_POLICY_PARAMETER: !If [HasOwnPolicy, !Sub '/ledgerhook/${AWS::StackName}/KYC_POLICY', ""]
      Policies:
        - Statement:
            - {Effect: Deny, Action: "logs:CreateLogGroup", Resource: "*"}
            - Effect: Allow
              # A mark is an event that the API stores.
              Action: ["dynamodb:BatchGetItem", "dynamodb:PutItem", "dynamodb:UpdateItem"]
              Resource: !If [OwnsTables, !GetAtt EventsTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingEventsTable}"]
            - Effect: Allow
              Action:
                - dynamodb:BatchGetItem
                - dynamodb:ConditionCheckItem
                - dynamodb:DeleteItem
                - dynamodb:PutItem
                - dynamodb:Query
                - dynamodb:Scan
                - dynamodb:UpdateItem
              Resource: !If [OwnsTables, !GetAtt LedgerTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}"]
            - Effect: Allow
              Action: dynamodb:Query
              Resource:
                - !If [OwnsTables, !Sub "${EventsTable.Arn}/index/*", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingEventsTable}/index/*"]
                - !If [OwnsTables, !Sub "${LedgerTable.Arn}/index/by_status", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}/index/by_status"]
                - !If [OwnsTables, !Sub "${LedgerTable.Arn}/index/by_kind", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}/index/by_kind"]
            - Effect: Allow
              Action: sqs:SendMessage*
              Resource:
                - !GetAtt EventsQueue.Arn
                - !GetAtt AppQueue.Arn
                - !GetAtt WhatsappQueue.Arn
            - Effect: Allow
              Action: ssm:GetParameter
              Resource: !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/KYC_POLICY
  ApiIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref Gateway
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt ApiFunction.Arn
      PayloadFormatVersion: "2.0"
  ApiRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Gateway
      RouteKey: ANY /v1/{proxy+}
      AuthorizationType: AWS_IAM
      Target: !Sub integrations/${ApiIntegration}
  ApiPermission:
    Type: AWS::Lambda::Permission
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref ApiFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/*/*/v1/*
  ApplicationPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Lets an application call /v1
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: execute-api:Invoke
            Resource: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/*/*/v1/*

  # ---- Operating. `ledgerhook --stack` reads the tables itself, and makes its changes through the API.
  Settings:
    Type: AWS::SSM::Parameter
    Properties:
      Name: !Sub /ledgerhook/${AWS::StackName}/settings
      Type: String
      Value: !Sub
        - |
          EVENTS_TABLE=${Events}
          LEDGER_TABLE=${Ledger}
          EVENTS_QUEUE_URL=${EventsQueue}
          APP_QUEUE_URL=${AppQueue}
          WHATSAPP_QUEUE_URL=${WhatsappQueue}
          INDEX_SHARDS=${IndexShards}
          MODE=${Mode}
          EXTRA_ASSETS=${ExtraAssets}
          EXTRA_PROVIDERS=${ExtraProviders}
          PAYSTACK_OWN_SUBACCOUNTS=${PaystackOwnSubaccounts}
          PAYSTACK_SETTLES_TO=${PaystackSettlesTo}
          KYC_POLICY_PARAMETER=${Policy}
          APP_WEBHOOK_URL=${App}
          WHATSAPP_PHONE_ID=${WhatsappPhoneId}
          PHONE_REGION=${PhoneRegion}
          SEARCH_METADATA=${SearchMetadata}
          CONSUMER_CONCURRENCY=${ConsumerConcurrency}
          NOTIFIER_CONCURRENCY=${NotifierConcurrency}
          WEBHOOK_URL=${Gateway.ApiEndpoint}
          ALARM_TOPIC=${AlarmTopic}
          COMPOSE_API=${ComposeApi}
          PAYSTACK_RECEIVER=${Paystack}
          SUMSUB_RECEIVER=${Sumsub}
          YOUVERIFY_RECEIVER=${Youverify}
          COMPOSE_RECEIVER=${Compose}
          PING_RECEIVER=${Ping}
          CONDUIT_RECEIVER=${Conduit}
          CONDUIT_V2_RECEIVER=${ConduitV2}
        - Policy: !If [HasOwnPolicy, !Sub '/ledgerhook/${AWS::StackName}/KYC_POLICY', ""]
          # Only its scheme, for `doctor`. Every reader may see these settings.
          App: !If [HasAppWebhook, !Join ["://", [!Select [0, !Split [":", !Ref AppWebhookUrl]], hidden]], ""]
          Events: !If [OwnsTables, !Ref EventsTable, !Ref ExistingEventsTable]
          Ledger: !If [OwnsTables, !Ref LedgerTable, !Ref ExistingLedgerTable]
  ReaderPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Lets a person read and audit with ledgerhook --stack, and change nothing
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: ["dynamodb:BatchGetItem", "dynamodb:Query", "dynamodb:Scan"]
            Resource:
              - !If [OwnsTables, !GetAtt EventsTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingEventsTable}"]
              - !If [OwnsTables, !Sub "${EventsTable.Arn}/index/*", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingEventsTable}/index/*"]
              - !If [OwnsTables, !GetAtt LedgerTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}"]
              - !If [OwnsTables, !Sub "${LedgerTable.Arn}/index/*", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}/index/*"]
          - Effect: Allow
            Action: ssm:GetParameter
            Resource:
              - !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/settings
              - !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/KYC_POLICY
          - Effect: Allow
            Action: execute-api:Invoke
            Resource:
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/GET/v1/*
  # A new description would replace the policy, and take it from those who hold it.
  OperatorPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Lets a person run ledgerhook --stack. It reads no secret, and cannot write to the ledger
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: ["dynamodb:BatchGetItem", "dynamodb:Query", "dynamodb:Scan"]
            Resource:
              - !If [OwnsTables, !GetAtt EventsTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingEventsTable}"]
              - !If [OwnsTables, !Sub "${EventsTable.Arn}/index/*", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingEventsTable}/index/*"]
              - !If [OwnsTables, !GetAtt LedgerTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}"]
              - !If [OwnsTables, !Sub "${LedgerTable.Arn}/index/*", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}/index/*"]
          - Effect: Allow
            Action: ssm:GetParameter
            Resource:
              - !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/settings
              - !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/KYC_POLICY
          - Effect: Allow
            Action: execute-api:Invoke
            Resource:
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/GET/v1/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/events/*/replay
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/events/*/dismiss
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/escrows/*/pause
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/notifications/*/resend
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/PUT/v1/balance-checks/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/watchlist
          # The gateway may cut a path at an encoded "?", and …/accept%3F/replay must not pass for a replay.
          - Effect: Deny
            Action: execute-api:Invoke
            Resource:
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/events/*/*/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/events/*%*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/escrows/*/*/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/escrows/*%3F*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/escrows/*%3f*
          # `reconcile --apply` queues what it feeds. A message only says which event to look at.
          - {Effect: Allow, Action: "sqs:SendMessage", Resource: !GetAtt EventsQueue.Arn}
  TreasurerPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Lets a person read, and also accept, adjust, freeze, lift and import. It moves money
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: ["dynamodb:BatchGetItem", "dynamodb:Query", "dynamodb:Scan"]
            Resource:
              - !If [OwnsTables, !GetAtt EventsTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingEventsTable}"]
              - !If [OwnsTables, !Sub "${EventsTable.Arn}/index/*", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingEventsTable}/index/*"]
              - !If [OwnsTables, !GetAtt LedgerTable.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}"]
              - !If [OwnsTables, !Sub "${LedgerTable.Arn}/index/*", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingLedgerTable}/index/*"]
          - Effect: Allow
            Action: ssm:GetParameter
            Resource:
              - !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/settings
              - !Sub arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/ledgerhook/${AWS::StackName}/KYC_POLICY
          - Effect: Allow
            Action: execute-api:Invoke
            Resource:
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/GET/v1/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/events/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/notifications/*/resend
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/users/*/lift
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/escrows/*/pause
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/escrows/*/resume
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/escrows/*/resolve
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/escrows/*/release
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/escrows/*/cancel
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/deposits/*/reassign
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/deposits/*/cancel
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/withdrawals/*/cancel
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/deposits/*/mark
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/withdrawals/*/mark
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/refunds/*/mark
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/PUT/v1/refunds/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/PUT/v1/adjustments/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/PUT/v1/accounts/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/PATCH/v1/accounts/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/PUT/v1/movements/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/PUT/v1/balance-checks/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/watchlist
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/PUT/v1/users/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/PATCH/v1/users/*
          # A wildcard also matches a "/", and the gateway may cut a path at an encoded "?".
          - Effect: Deny
            Action: execute-api:Invoke
            Resource:
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/PUT/v1/users/*/virtual-accounts/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/escrows/*/*/*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/escrows/*%3F*
              - !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Gateway}/$default/POST/v1/escrows/*%3f*

  # ---- Alarms. docs/alarms.md has a section for each.
  AlarmTopic:
    Type: AWS::SNS::Topic
  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties: {TopicArn: !Ref AlarmTopic, Protocol: email, Endpoint: !Ref AlarmEmail}
  RejectedSignaturesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A webhook was rejected though it has a good signature or the provider's address
      Namespace: !Sub ledgerhook/${AWS::StackName}
      MetricName: TurnedAway
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  ServerErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The gateway answered 5xx, so events or API calls are not getting in
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{Name: ApiId, Value: !Ref Gateway}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  OldestUnfinishedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: An event or an escrow's timer has been unfinished for over two minutes, or the sweeper is not running
      Namespace: !Sub ledgerhook/${AWS::StackName}
      MetricName: OldestUnfinishedSeconds
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 120
      TreatMissingData: breaching
      AlarmActions: [!Ref AlarmTopic]
  HeldEventsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: An event needs a person
      Namespace: !Sub ledgerhook/${AWS::StackName}
      MetricName: HeldNow
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A queue message failed five times
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  FailedNotificationsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A notification failed for good
      Namespace: !Sub ledgerhook/${AWS::StackName}
      MetricName: NotificationsFailed
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  FailedAuditAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The last audit found the ledger inconsistent
      Namespace: !Sub ledgerhook/${AWS::StackName}
      MetricName: AuditProblems
      Statistic: Maximum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  MissingAuditAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: No audit has ended for over 36 hours, or the auditor is not running
      Namespace: !Sub ledgerhook/${AWS::StackName}
      MetricName: AuditAgeHours
      Statistic: Maximum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 35
      TreatMissingData: breaching
      AlarmActions: [!Ref AlarmTopic]
  DifferingBalanceAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: An account's latest balance check differs from the books
      Namespace: !Sub ledgerhook/${AWS::StackName}
      MetricName: DifferingAccounts
      Statistic: Maximum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  NegativeSurplusAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: More is owed than providers and banks hold, in an asset that has a balance check
      Namespace: !Sub ledgerhook/${AWS::StackName}
      MetricName: UncoveredAssets
      Statistic: Maximum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  DifferencesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The ledger differs from Paystack's records
      Namespace: !Sub ledgerhook/${AWS::StackName}
      MetricName: Differences
      Statistic: Maximum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  MissingReconciliationAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: No comparison with Paystack has ended for over 36 hours
      Namespace: !Sub ledgerhook/${AWS::StackName}
      MetricName: ReconcileAgeHours
      Statistic: Maximum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 35
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  UnmatchedMoneyAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A payment has been waiting too long for a record that claims it
      Namespace: !Sub ledgerhook/${AWS::StackName}
      MetricName: OverdueUnmatched
      Statistic: Maximum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  PendingWithdrawalsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A withdrawal has been pending too long
      Namespace: !Sub ledgerhook/${AWS::StackName}
      MetricName: OverdueWithdrawals
      Statistic: Maximum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      DashboardBody: !Sub
        - |
          {"widgets": [
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Deliveries", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["${Ours}", "Stored"], ["${Ours}", "Repeated"], ["${Ours}", "Rejected"], ["${Ours}", "TurnedAway"],
              ["${Ours}", "Unavailable"]]}},
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Outcomes", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["${Ours}", "Applied"], ["${Ours}", "Ignored"], ["${Ours}", "Unmatched"], ["${Ours}", "Held"], ["${Ours}", "Retried"]]}},
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Oldest unfinished event", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["${Ours}", "OldestUnfinishedSeconds"]]}},
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Needs attention", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["${Ours}", "HeldNow"], ["${Ours}", "Requeued"],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${DeadLetterQueue.QueueName}", {"label": "Dead letters"}]]}},
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Notifications", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["${Ours}", "NotificationsSent"], ["${Ours}", "NotificationRetries"], ["${Ours}", "NotificationsFailed"]]}},
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Daily checks", "region": "${AWS::Region}", "stat": "Maximum", "period": 3600, "metrics": [
              ["${Ours}", "AuditProblems"], ["${Ours}", "Differences"], ["${Ours}", "OverdueUnmatched"], ["${Ours}", "OverdueWithdrawals"]]}},
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Gateway", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["AWS/ApiGateway", "Count", "ApiId", "${Gateway}"], [".", "4xx", ".", "."], [".", "5xx", ".", "."]]}}
          ]}
        - Ours: !Sub ledgerhook/${AWS::StackName}

Outputs:
  PaystackUrl:
    Condition: HasPaystack
    Value: !Sub ${Gateway.ApiEndpoint}/webhook-paystack
  SumsubUrl:
    Condition: HasSumsub
    Value: !Sub ${Gateway.ApiEndpoint}/webhook-sumsub
  YouverifyUrl:
    Condition: HasYouverify
    Value: !Sub ${Gateway.ApiEndpoint}/webhook-youverify
  ComposeUrl:
    Condition: HasCompose
    Value: !Sub ${Gateway.ApiEndpoint}/webhook-compose
  PingUrl:
    Condition: HasPing
    Value: !Sub ${Gateway.ApiEndpoint}/webhook-ping
  ConduitUrl:
    Condition: HasConduit
    Value: !Sub ${Gateway.ApiEndpoint}/webhook-conduit
  ConduitV2Url:
    Condition: HasConduitV2
    Value: !Sub ${Gateway.ApiEndpoint}/webhook-conduit-v2
  ApiUrl:
    Value: !Sub ${Gateway.ApiEndpoint}/v1
  ApplicationPolicyArn:
    Description: Attach it to the application's role
    Value: !Ref ApplicationPolicy
  ReaderPolicyArn:
    Description: Attach it to whoever only looks
    Value: !Ref ReaderPolicy
  OperatorPolicyArn:
    Description: Attach it to whoever is on call
    Value: !Ref OperatorPolicy
  TreasurerPolicyArn:
    Description: Attach it to whoever may move customers' money
    Value: !Ref TreasurerPolicy
  AuditorFunctionName:
    Description: Invoke it to audit and reconcile now
    Value: !Ref AuditorFunction
  AlarmTopicArn:
    Value: !Ref AlarmTopic
  EventsTableName:
    Value: !If [OwnsTables, !Ref EventsTable, !Ref ExistingEventsTable]
  LedgerTableName:
    Value: !If [OwnsTables, !Ref LedgerTable, !Ref ExistingLedgerTable]
