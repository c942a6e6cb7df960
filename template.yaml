AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Billcap, spend-cap enforcement for mobile resellers and SIP providers

Parameters:
  OperatorEmail:
    Type: String
    Default: ""
    AllowedPattern: '([^@\s<>]+@[^@\s<>]+)?'
    ConstraintDescription: must be one bare address, such as operations@example.com
    Description: A mailbox for alarms, and for an hourly digest of events. It must confirm both subscriptions. Empty for none.
  EmailSender:
    Type: String
    Default: ""
    AllowedPattern: '([^@\s<>]+@[^@\s<>]+)?'
    ConstraintDescription: must be one bare address, such as alerts@example.com
    Description: The address, verified in SES, that customers' email comes from. Empty sends them none.
  SmsSenderId:
    Type: String
    Default: ""
    AllowedPattern: "[A-Za-z0-9-]{0,11}"
    ConstraintDescription: must be at most 11 letters, digits and hyphens
    Description: The registered sender id for SMS. Empty for the account's default.
  SmsSenderIds:
    Type: String
    Default: ""
    AllowedPattern: "([A-Z]{2}:[A-Za-z0-9-]{0,11}(,[A-Z]{2}:[A-Za-z0-9-]{0,11})*)?"
    ConstraintDescription: must be countries and their sender ids with no spaces, such as GB:Acme,FI:AcmeOy
    Description: Sender ids for single countries, such as GB:Acme,FI:AcmeOy. Other countries get SmsSenderId.
  SmsSpendAlarmUsd:
    Type: Number
    Default: 0.8
    MinValue: 0
    Description: The month's SMS spend that raises an alarm. Make it about 80% of the account's spend limit.
  WebhookUrl:
    Type: String
    Default: ""
    AllowedPattern: '(https://\S+)?'
    ConstraintDescription: must start with https://
    Description: An HTTPS address that also gets bar commands and events. Empty for none.
  BillingTimeZone:
    Type: String
    Default: Europe/London
    Description: The zone of the run at midnight on the 1st. Other zones are served every 15 minutes.
  MeterConcurrency:
    Type: Number
    Default: 50
    MinValue: 2
    MaxValue: 1000
    Description: The most meters that work on one queue at once.
  ApiRequestsPerSecond:
    Type: Number
    Default: 50
    MinValue: 1
    Description: The rate, and the burst, above which the API and console answer 429.
  NetworkRequestsPerSecond:
    Type: Number
    Default: 0
    MinValue: 0
    Description: The same for each of the network's routes, and for posted usage, which are counted apart. 0 takes ApiRequestsPerSecond.
  NetworkWarmInstances:
    Type: Number
    Default: 0
    MinValue: 0
    Description: How many instances of the network's function are kept ready, and paid for, so that no call waits for one to start.
  FetchSubnetIds:
    Type: String
    Default: ""
    AllowedPattern: "(subnet-[0-9a-f]+(,subnet-[0-9a-f]+)*)?"
    ConstraintDescription: must be subnet ids with commas and no spaces
    Description: Private subnets behind a NAT gateway, so that files are fetched from its fixed address. Empty for no VPC.
  FetchSecurityGroupIds:
    Type: String
    Default: ""
    AllowedPattern: "(sg-[0-9a-f]+(,sg-[0-9a-f]+)*)?"
    ConstraintDescription: must be security group ids with commas and no spaces
    Description: The fetch function's security groups in those subnets. Give both parameters or neither.

Rules:
  FetchSubnetsGoWithSecurityGroups:
    Assertions:
      - AssertDescription: Give both FetchSubnetIds and FetchSecurityGroupIds, or neither.
        Assert: !Or
          - !And [!Equals [!Ref FetchSubnetIds, ""], !Equals [!Ref FetchSecurityGroupIds, ""]]
          - !And [!Not [!Equals [!Ref FetchSubnetIds, ""]], !Not [!Equals [!Ref FetchSecurityGroupIds, ""]]]

Conditions:
  HasOperatorEmail: !Not [!Equals [!Ref OperatorEmail, ""]]
  HasEmailSender: !Not [!Equals [!Ref EmailSender, ""]]
  HasWebhook: !Not [!Equals [!Ref WebhookUrl, ""]]
  HasNetworkRate: !Not [!Equals [!Ref NetworkRequestsPerSecond, "0"]]
  KeepsNetworkWarm: !Not [!Equals [!Ref NetworkWarmInstances, "0"]]
  FetchesFromVpc: !And [!Not [!Equals [!Ref FetchSubnetIds, ""]], !Not [!Equals [!Ref FetchSecurityGroupIds, ""]]]

Globals:
  Function:
    Runtime: python3.13
    Architectures: [arm64]
    CodeUri: infra # its Makefile builds the bundle
    MemorySize: 512
    Environment:
      Variables:
        BILLCAP_REGION: !Ref AWS::Region
        BILLCAP_TABLE: !Ref Table
        # By name, since the bucket's notification already depends on a function.
        BILLCAP_INBOX: !Sub ${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}
        BILLCAP_USAGE_QUEUE: !Ref UsageQueue
        BILLCAP_WORK_QUEUE: !Ref WorkQueue
        BILLCAP_DISPATCH_QUEUE: !Ref DispatchQueue
        BILLCAP_BAR_QUEUE: !Ref BarQueue
        BILLCAP_TOPIC: !Ref Topic
        BILLCAP_ALARM_TOPIC: !Ref AlarmTopic
        BILLCAP_DIGEST_TOPIC: !If [HasOperatorEmail, !Ref DigestTopic, ""]
        BILLCAP_EMAIL_SENDER: !Ref EmailSender
        BILLCAP_EMAIL_CONFIGURATION_SET: !If [HasEmailSender, !Ref EmailConfigurationSet, ""]
        BILLCAP_SMS_SENDER_ID: !Ref SmsSenderId
        BILLCAP_SMS_SENDER_IDS: !Ref SmsSenderIds
        BILLCAP_WEBHOOK_URL: !Ref WebhookUrl
        BILLCAP_WEBHOOK_SECRET: !If [HasWebhook, !Ref WebhookSecret, ""]
        BILLCAP_FETCH_FUNCTION: !Sub ${AWS::StackName}-fetch
        BILLCAP_FETCH_SECRETS: !Sub ${AWS::StackName}/fetch/
        POWERTOOLS_SERVICE_NAME: !Ref AWS::StackName

Resources:
  # ---- Creation. These and the table are made one at a time, and all else waits for them.

  # An empty bucket, named as the inbox is. The inbox is made almost last, and a template cannot
  # measure a name, so this is what refuses a stack's name that is too long or has capitals.
  StackNameAtMost28LowerCase:
    Type: AWS::S3::Bucket
    Properties:
      BucketName: !Sub ${AWS::StackName}-check-${AWS::AccountId}-${AWS::Region}
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: { SSEAlgorithm: AES256 }
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true

  # A rollback cannot delete a protected table. It deletes this first, which takes the protection
  # off if, and only if, what is being rolled back is the stack's creation.
  TableRollback:
    Type: Custom::TableRollback
    Properties:
      ServiceToken: !GetAtt TableRollbackFunction.Arn
      ServiceTimeout: 600
      TableName: !Ref Table

  # Not a serverless function, since their shared settings need the table, which comes later.
  TableRollbackFunction:
    Type: AWS::Lambda::Function
    Properties:
      Runtime: python3.13
      Architectures: [arm64]
      Handler: index.handler
      Role: !GetAtt TableRollbackRole.Arn
      MemorySize: 256
      Timeout: 300
      Code:
        ZipFile: |
          import json
          from urllib.request import Request, urlopen

          import boto3
          from botocore.config import Config


          def handler(event, context):
              answer = {key: event[key] for key in ("StackId", "RequestId", "LogicalResourceId")}
              answer["PhysicalResourceId"] = event.get("PhysicalResourceId", "table-rollback")
              try:
                  if event["RequestType"] == "Delete" and creation_failed(event["StackId"]):
                      unprotect(event["ResourceProperties"]["TableName"])
                  answer["Status"] = "SUCCESS"
              except Exception as error:
                  answer |= {"Status": "FAILED", "Reason": repr(error)[:1000]}
              body = json.dumps(answer).encode()
              urlopen(Request(event["ResponseURL"], body, {"Content-Type": ""}, method="PUT"), timeout=30)


          def creation_failed(stack_id):
              (stack,) = boto3.client("cloudformation").describe_stacks(StackName=stack_id)["Stacks"]
              return stack["StackStatus"] == "ROLLBACK_IN_PROGRESS"  # an update's is UPDATE_ROLLBACK_


          def unprotect(table):
              # DynamoDB throttles a change to a setting that has only just been made.
              dynamodb = boto3.client("dynamodb", config=Config(retries={"mode": "standard", "max_attempts": 10}))
              dynamodb.update_table(TableName=table, DeletionProtectionEnabled=False)

  TableRollbackRole:
    Type: AWS::IAM::Role
    DependsOn: StackNameAtMost28LowerCase
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - { Effect: Allow, Principal: { Service: lambda.amazonaws.com }, Action: sts:AssumeRole }
      Policies:
        - PolicyName: table-rollback
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: cloudformation:DescribeStacks
                Resource: !Ref AWS::StackId
              - Effect: Allow
                Action: dynamodb:UpdateTable
                Resource: !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${AWS::StackName}-Table-*

  # ---- Storage

  Table:
    Type: AWS::DynamoDB::Table
    DependsOn: TableRollbackFunction
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      DeletionProtectionEnabled: true
      BillingMode: PAY_PER_REQUEST
      PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true }
      SSESpecification: { SSEEnabled: true }
      StreamSpecification: { StreamViewType: KEYS_ONLY }
      TimeToLiveSpecification: { AttributeName: expires, Enabled: true }
      AttributeDefinitions:
        - { AttributeName: pk, AttributeType: S }
        - { AttributeName: sk, AttributeType: S }
        - { AttributeName: due_shard, AttributeType: "N" }
        - { AttributeName: due_at, AttributeType: "N" }
        - { AttributeName: shelf, AttributeType: S }
        - { AttributeName: position, AttributeType: S }
      KeySchema:
        - { AttributeName: pk, KeyType: HASH }
        - { AttributeName: sk, KeyType: RANGE }
      GlobalSecondaryIndexes:
        - IndexName: due
          Projection: { ProjectionType: KEYS_ONLY }
          KeySchema:
            - { AttributeName: due_shard, KeyType: HASH }
            - { AttributeName: due_at, KeyType: RANGE }
        - IndexName: recent
          Projection: { ProjectionType: KEYS_ONLY }
          KeySchema:
            - { AttributeName: shelf, KeyType: HASH }
            - { AttributeName: position, KeyType: RANGE }

  Inbox:
    Type: AWS::S3::Bucket
    DependsOn: TableRollback
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BucketName: !Sub ${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}
      # An import is one version of an object, so a file that is overwritten is not lost.
      VersioningConfiguration: { Status: Enabled }
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: { SSEAlgorithm: AES256 }
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      LifecycleConfiguration:
        Rules:
          - { Status: Enabled, AbortIncompleteMultipartUpload: { DaysAfterInitiation: 7 } }

  InboxPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref Inbox
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt Inbox.Arn, !Sub "${Inbox.Arn}/*"]
            Condition: { Bool: { aws:SecureTransport: "false" } }

  # ---- Queues. Each is invisible for six times its function's timeout.

  UsageQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 604800
      VisibilityTimeout: 720
      RedrivePolicy: { deadLetterTargetArn: !GetAtt UsageDeadLetters.Arn, maxReceiveCount: 8 }

  UsageDeadLetters:
    Type: AWS::SQS::Queue
    DependsOn: TableRollback
    Properties:
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 1209600

  # Apart from usage, so that a backlog of it never delays a lift and a carrier cannot send a job.
  WorkQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 720
      RedrivePolicy: { deadLetterTargetArn: !GetAtt OtherDeadLetters.Arn, maxReceiveCount: 8 }

  DispatchQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 720
      RedrivePolicy: { deadLetterTargetArn: !GetAtt OtherDeadLetters.Arn, maxReceiveCount: 5 }

  # Jobs and dispatches that kept failing, and invocations that Lambda gave up on.
  OtherDeadLetters:
    Type: AWS::SQS::Queue
    DependsOn: TableRollback
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  BarQueue:
    Type: AWS::SQS::Queue
    DependsOn: TableRollback
    Properties:
      QueueName: !Sub ${AWS::StackName}-bars.fifo
      FifoQueue: true
      DeduplicationScope: messageGroup
      FifoThroughputLimit: perMessageGroupId
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  # ---- Events

  # CloudWatch and SES cannot publish to a topic that is under the AWS-managed key.
  TopicKey:
    Type: AWS::KMS::Key
    DependsOn: TableRollback
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Properties:
      EnableKeyRotation: true
      KeyPolicy:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: { AWS: !Sub "arn:${AWS::Partition}:iam::${AWS::AccountId}:root" }
            Action: kms:*
            Resource: "*"
          - Effect: Allow
            Principal: { Service: cloudwatch.amazonaws.com }
            Action: [kms:Decrypt, kms:GenerateDataKey*]
            Resource: "*"
          - Effect: Allow
            Principal: { Service: ses.amazonaws.com }
            Action: [kms:Decrypt, kms:GenerateDataKey*]
            Resource: "*"

  Topic:
    Type: AWS::SNS::Topic
    Properties:
      KmsMasterKeyId: !Ref TopicKey

  # Apart from events, since SNS switches off a mailbox that is sent more than ten a second.
  AlarmTopic:
    Type: AWS::SNS::Topic
    Properties:
      KmsMasterKeyId: !Ref TopicKey

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasOperatorEmail
    Properties:
      TopicArn: !Ref AlarmTopic
      Protocol: email
      Endpoint: !Ref OperatorEmail

  # Apart from alarms, so that whoever tires of digests and unsubscribes still gets those.
  DigestTopic:
    Type: AWS::SNS::Topic
    Condition: HasOperatorEmail
    Properties:
      KmsMasterKeyId: !Ref TopicKey

  DigestSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasOperatorEmail
    Properties:
      TopicArn: !Ref DigestTopic
      Protocol: email
      Endpoint: !Ref OperatorEmail

  # ---- Bounces and complaints, from SES through a topic to the dispatch queue

  EmailConfigurationSet:
    Type: AWS::SES::ConfigurationSet
    Condition: HasEmailSender
    DependsOn: TableRollback
    Properties:
      # Billcap keeps the list. With SES's own as well, an address that is allowed again gets nothing.
      SuppressionOptions: { SuppressedReasons: [] }

  BounceDestination:
    Type: AWS::SES::ConfigurationSetEventDestination
    Condition: HasEmailSender
    DependsOn: [BounceTopicPolicy, BounceSubscription]
    Properties:
      ConfigurationSetName: !Ref EmailConfigurationSet
      EventDestination:
        Enabled: true
        MatchingEventTypes: [bounce, complaint]
        SnsDestination: { TopicARN: !Ref BounceTopic }

  BounceTopic:
    Type: AWS::SNS::Topic
    Condition: HasEmailSender
    Properties:
      KmsMasterKeyId: !Ref TopicKey

  BounceTopicPolicy:
    Type: AWS::SNS::TopicPolicy
    Condition: HasEmailSender
    Properties:
      Topics: [!Ref BounceTopic]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: { Service: ses.amazonaws.com }
            Action: sns:Publish
            Resource: !Ref BounceTopic
            Condition: { StringEquals: { aws:SourceAccount: !Ref AWS::AccountId } }

  BounceSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasEmailSender
    DependsOn: DispatchQueuePolicy
    Properties:
      TopicArn: !Ref BounceTopic
      Protocol: sqs
      Endpoint: !GetAtt DispatchQueue.Arn

  DispatchQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Condition: HasEmailSender
    Properties:
      Queues: [!Ref DispatchQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: { Service: sns.amazonaws.com }
            Action: sqs:SendMessage
            Resource: !GetAtt DispatchQueue.Arn
            Condition: { ArnEquals: { aws:SourceArn: !Ref BounceTopic } }

  # ---- The webhook

  WebhookSecret:
    Type: AWS::SecretsManager::Secret
    DependsOn: TableRollback
    Condition: HasWebhook
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Properties:
      Description: Signs Billcap's webhook. Give the receiver "whsec_" and then this value.
      # Letters and digits in a multiple of four are base64, as Standard Webhooks asks.
      GenerateSecretString: { PasswordLength: 44, ExcludePunctuation: true }

  # ---- Functions

  Ingest:
    Type: AWS::Serverless::Function
    Metadata: { BuildMethod: makefile, WorkingDirectory: . }
    Properties:
      Handler: functions.ingest.handler
      Role: !GetAtt IngestRole.Arn
      LoggingConfig: { LogGroup: !Ref Logs }
      Timeout: 900
      MemorySize: 1769 # one whole CPU
      EphemeralStorage: { Size: 6144 } # the file, and its rows while they are sorted
      EventInvokeConfig:
        MaximumRetryAttempts: 2
        DestinationConfig:
          OnFailure: { Type: SQS, Destination: !GetAtt OtherDeadLetters.Arn }
      Events:
        File:
          Type: S3
          Properties: { Bucket: !Ref Inbox, Events: "s3:ObjectCreated:*" }

  Meter:
    Type: AWS::Serverless::Function
    Metadata: { BuildMethod: makefile, WorkingDirectory: . }
    Properties:
      Handler: functions.meter.handler
      Role: !GetAtt MeterRole.Arn
      LoggingConfig: { LogGroup: !Ref Logs }
      Timeout: 120
      MemorySize: 1769
      RecursiveLoop: Allow # a long job queues its own next page
      Events:
        Usage:
          Type: SQS
          Properties:
            Queue: !GetAtt UsageQueue.Arn
            BatchSize: 100
            MaximumBatchingWindowInSeconds: 2
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: { MaximumConcurrency: !Ref MeterConcurrency }
        Work:
          Type: SQS
          Properties:
            Queue: !GetAtt WorkQueue.Arn
            BatchSize: 4
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: { MaximumConcurrency: !Ref MeterConcurrency }

  Dispatch:
    Type: AWS::Serverless::Function
    Metadata: { BuildMethod: makefile, WorkingDirectory: . }
    Properties:
      Handler: functions.dispatch.handler
      Role: !GetAtt DispatchRole.Arn
      LoggingConfig: { LogGroup: !Ref Logs }
      Timeout: 120
      Events:
        # A batch that the stream gives up on is not lost: rollover sweeps what is unsent.
        Outbox:
          Type: DynamoDB
          Properties:
            Stream: !GetAtt Table.StreamArn
            StartingPosition: TRIM_HORIZON
            BatchSize: 100
            BisectBatchOnFunctionError: true
            MaximumRetryAttempts: 3
            FilterCriteria:
              Filters:
                - Pattern: '{"eventName": ["INSERT"], "dynamodb": {"Keys": {"pk": {"S": [{"prefix": "outbox#"}, {"prefix": "report#"}]}}}}'
        Alerts:
          Type: SQS
          Properties:
            Queue: !GetAtt DispatchQueue.Arn
            BatchSize: 5
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: { MaximumConcurrency: 20 }

  Rollover:
    Type: AWS::Serverless::Function
    Metadata: { BuildMethod: makefile, WorkingDirectory: . }
    Properties:
      Handler: functions.rollover.handler
      Role: !GetAtt RolloverRole.Arn
      LoggingConfig: { LogGroup: !Ref Logs }
      Timeout: 840
      EventInvokeConfig:
        MaximumRetryAttempts: 2
        DestinationConfig:
          OnFailure: { Type: SQS, Destination: !GetAtt OtherDeadLetters.Arn }
      # Without OmitName every stack's schedules have the same names, and a second cannot deploy.
      Events:
        MonthTurns:
          Type: ScheduleV2
          Properties:
            OmitName: true
            ScheduleExpression: cron(0 0 1 * ? *)
            ScheduleExpressionTimezone: !Ref BillingTimeZone
        QuarterHour:
          Type: ScheduleV2
          Properties:
            OmitName: true
            ScheduleExpression: cron(0/15 * * * ? *)
            ScheduleExpressionTimezone: UTC

  Fetch:
    Type: AWS::Serverless::Function
    Metadata: { BuildMethod: makefile, WorkingDirectory: . }
    Properties:
      FunctionName: !Sub ${AWS::StackName}-fetch # so that the shared settings can name it
      Handler: functions.fetch.handler
      Role: !GetAtt FetchRole.Arn
      LoggingConfig: { LogGroup: !Ref Logs }
      Timeout: 840
      EphemeralStorage: { Size: 1024 } # one file at a time
      VpcConfig: !If
        - FetchesFromVpc
        - SubnetIds: !Split [",", !Ref FetchSubnetIds]
          SecurityGroupIds: !Split [",", !Ref FetchSecurityGroupIds]
        - !Ref AWS::NoValue
      EventInvokeConfig:
        MaximumRetryAttempts: 0 # the next tick is the retry
        DestinationConfig:
          OnFailure: { Type: SQS, Destination: !GetAtt OtherDeadLetters.Arn }
      Events:
        FiveMinutes:
          Type: ScheduleV2
          Properties:
            OmitName: true
            ScheduleExpression: cron(0/5 * * * ? *)
            ScheduleExpressionTimezone: UTC
            Input: '{"fetch": "due"}'

  Api:
    Type: AWS::Serverless::Function
    Metadata: { BuildMethod: makefile, WorkingDirectory: . }
    Properties:
      Handler: functions.api.handler
      Role: !GetAtt ApiRole.Arn
      LoggingConfig: { LogGroup: !Ref Logs }
      Timeout: 29
      MemorySize: 1769
      Events:
        Request:
          Type: HttpApi
          Properties: { ApiId: !Ref HttpApi }
        # A route of its own, so that staff cannot throttle the reports that close grants. It stays
        # on this function, since a carrier's 50,000 records would hold up a warm instance.
        PostedUsage:
          Type: HttpApi
          Properties: { ApiId: !Ref HttpApi, Method: POST, Path: "/v1/feeds/{feed}/usage" }

  Network:
    Type: AWS::Serverless::Function
    Metadata: { BuildMethod: makefile, WorkingDirectory: . }
    Properties:
      Handler: functions.network.handler
      Role: !GetAtt NetworkRole.Arn
      LoggingConfig: { LogGroup: !Ref Logs }
      Timeout: 15
      MemorySize: 1769
      AutoPublishAlias: live # only an alias can be kept warm
      AutoPublishAliasAllProperties: true
      ProvisionedConcurrencyConfig: !If
        - KeepsNetworkWarm
        - ProvisionedConcurrentExecutions: !Ref NetworkWarmInstances
        - !Ref AWS::NoValue
      Events:
        Permission:
          Type: HttpApi
          Properties: { ApiId: !Ref HttpApi, Method: GET, Path: "/v1/lines/{line}/permission" }
        Grant:
          Type: HttpApi
          Properties: { ApiId: !Ref HttpApi, Method: POST, Path: "/v1/lines/{line}/grants" }
        OpenGrants:
          Type: HttpApi
          Properties: { ApiId: !Ref HttpApi, Method: GET, Path: "/v1/lines/{line}/grants" }
        Release:
          Type: HttpApi
          Properties: { ApiId: !Ref HttpApi, Method: DELETE, Path: "/v1/lines/{line}/grants/{grant_id}" }
        Command:
          Type: HttpApi
          Properties: { ApiId: !Ref HttpApi, Method: GET, Path: "/v1/lines/{line}/command" }
        Commands:
          Type: HttpApi
          Properties: { ApiId: !Ref HttpApi, Method: GET, Path: "/v1/commands" }
        Acknowledgement:
          Type: HttpApi
          Properties: { ApiId: !Ref HttpApi, Method: POST, Path: "/v1/lines/{line}/acknowledgements" }
        RadiusAuthorize:
          Type: HttpApi
          Properties: { ApiId: !Ref HttpApi, Method: POST, Path: "/v1/radius/authorize" }
        RadiusAccounting:
          Type: HttpApi
          Properties: { ApiId: !Ref HttpApi, Method: POST, Path: "/v1/radius/accounting" }

  HttpApi:
    Type: AWS::Serverless::HttpApi
    Properties:
      # These hold for each named route by itself, and staff use $default. The other way round, a
      # rollback that removed a route would fail on the settings that it left behind.
      DefaultRouteSettings:
        ThrottlingRateLimit: !If [HasNetworkRate, !Ref NetworkRequestsPerSecond, !Ref ApiRequestsPerSecond]
        ThrottlingBurstLimit: !If [HasNetworkRate, !Ref NetworkRequestsPerSecond, !Ref ApiRequestsPerSecond]
      RouteSettings:
        $default:
          ThrottlingRateLimit: !Ref ApiRequestsPerSecond
          ThrottlingBurstLimit: !Ref ApiRequestsPerSecond
      # No header, cookie, query or body: those hold keys, sessions and dialled numbers.
      AccessLogSettings:
        DestinationArn: !Sub arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:${AccessLogs}
        Format: >-
          {"id": "$context.requestId", "at": "$context.requestTime", "from": "$context.identity.sourceIp",
          "method": "$context.httpMethod", "status": "$context.status", "bytes": "$context.responseLength",
          "ms": "$context.responseLatency", "error": "$context.error.responseType", "path": "$context.path"}

  AccessLogs:
    Type: AWS::Logs::LogGroup
    DependsOn: TableRollback
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Properties:
      # Under any other prefix, each stack adds to an account-wide policy that has a size limit.
      LogGroupName: !Sub /aws/vendedlogs/billcap/${AWS::StackName}
      RetentionInDays: 90

  Logs:
    Type: AWS::Logs::LogGroup
    DependsOn: TableRollback
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Properties:
      LogGroupName: !Sub /billcap/${AWS::StackName}
      RetentionInDays: 90

  # ---- Roles. A transaction needs the actions of its parts; it has none of its own.

  LoggingPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [logs:CreateLogStream, logs:PutLogEvents]
            Resource: !GetAtt Logs.Arn

  IngestRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - { Effect: Allow, Principal: { Service: lambda.amazonaws.com }, Action: sts:AssumeRole }
      ManagedPolicyArns: [!Ref LoggingPolicy]
      Policies:
        - PolicyName: ingest
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: s3:GetObjectVersion
                Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}/*
              # Without this, S3 answers "denied" for a file that has been deleted.
              - Effect: Allow
                Action: s3:ListBucket
                Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:PutItem]
                Resource: !GetAtt Table.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: [!GetAtt UsageQueue.Arn, !GetAtt OtherDeadLetters.Arn]

  MeterRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - { Effect: Allow, Principal: { Service: lambda.amazonaws.com }, Action: sts:AssumeRole }
      ManagedPolicyArns: [!Ref LoggingPolicy]
      Policies:
        - PolicyName: meter
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action:
                  - dynamodb:GetItem
                  - dynamodb:BatchGetItem
                  - dynamodb:Query
                  - dynamodb:PutItem
                  - dynamodb:DeleteItem
                  - dynamodb:BatchWriteItem
                Resource: !GetAtt Table.Arn
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !Sub ${Table.Arn}/index/recent
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: [!GetAtt UsageQueue.Arn, !GetAtt WorkQueue.Arn]
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: [!GetAtt UsageQueue.Arn, !GetAtt WorkQueue.Arn]
              # For retention, which deletes nothing unless the configuration sets it.
              - Effect: Allow
                Action: s3:ListBucketVersions
                Resource: !GetAtt Inbox.Arn
              - Effect: Allow
                Action: s3:DeleteObjectVersion
                Resource: !Sub ${Inbox.Arn}/*

  DispatchRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - { Effect: Allow, Principal: { Service: lambda.amazonaws.com }, Action: sts:AssumeRole }
      ManagedPolicyArns: [!Ref LoggingPolicy]
      Policies:
        - PolicyName: dispatch
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:PutItem]
                Resource: !GetAtt Table.Arn
              - Effect: Allow
                Action: [dynamodb:DescribeStream, dynamodb:GetShardIterator, dynamodb:GetRecords]
                Resource: !GetAtt Table.StreamArn
              - Effect: Allow
                Action: dynamodb:ListStreams
                Resource: "*" # it takes no resource
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: !GetAtt DispatchQueue.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: [!GetAtt BarQueue.Arn, !GetAtt DispatchQueue.Arn, !GetAtt WorkQueue.Arn]
              - Effect: Allow
                Action: sns:Publish
                Resource: [!Ref Topic, !Ref AlarmTopic]
              - Effect: Allow
                Action: [kms:GenerateDataKey*, kms:Decrypt]
                Resource: !GetAtt TopicKey.Arn
              # A phone number has no ARN, so this allows SMS and no other topic.
              - Effect: Allow
                Action: sns:Publish
                NotResource: !Sub arn:${AWS::Partition}:sns:*:*:*
              - !If
                - HasEmailSender
                - Effect: Allow
                  Action: ses:SendEmail
                  # SES checks the identity, its default configuration set, and a sandbox's recipients.
                  Resource: !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:*
                  Condition: { StringEquals: { ses:FromAddress: !Ref EmailSender } }
                - !Ref AWS::NoValue
              - !If
                - HasWebhook
                - { Effect: Allow, Action: secretsmanager:GetSecretValue, Resource: !Ref WebhookSecret }
                - !Ref AWS::NoValue

  RolloverRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - { Effect: Allow, Principal: { Service: lambda.amazonaws.com }, Action: sts:AssumeRole }
      ManagedPolicyArns: [!Ref LoggingPolicy]
      Policies:
        - PolicyName: rollover
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:PutItem]
                Resource: !GetAtt Table.Arn
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !Sub ${Table.Arn}/index/due
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: [!GetAtt WorkQueue.Arn, !GetAtt DispatchQueue.Arn, !GetAtt OtherDeadLetters.Arn]
        - !If
          - HasOperatorEmail
          - PolicyName: digest
            PolicyDocument:
              Version: "2012-10-17"
              Statement:
                - { Effect: Allow, Action: dynamodb:Query, Resource: !Sub "${Table.Arn}/index/recent" }
                - { Effect: Allow, Action: dynamodb:BatchGetItem, Resource: !GetAtt Table.Arn }
                - { Effect: Allow, Action: sns:Publish, Resource: !Ref DigestTopic }
                - { Effect: Allow, Action: [kms:GenerateDataKey*, kms:Decrypt], Resource: !GetAtt TopicKey.Arn }
          - !Ref AWS::NoValue

  FetchRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - { Effect: Allow, Principal: { Service: lambda.amazonaws.com }, Action: sts:AssumeRole }
      ManagedPolicyArns: [!Ref LoggingPolicy]
      Policies:
        - PolicyName: fetch
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:BatchWriteItem]
                Resource: !GetAtt Table.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${AWS::StackName}/fetch/*
              - Effect: Allow
                Action: s3:PutObject
                Resource: !Sub ${Inbox.Arn}/*
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt OtherDeadLetters.Arn
        - !If
          - FetchesFromVpc
          - PolicyName: vpc
            PolicyDocument:
              Version: "2012-10-17"
              Statement:
                # Lambda needs these, on everything, to join the subnets. The code is denied them.
                - Effect: Allow
                  Action:
                    - ec2:CreateNetworkInterface
                    - ec2:DescribeNetworkInterfaces
                    - ec2:DescribeSubnets
                    - ec2:DeleteNetworkInterface
                    - ec2:AssignPrivateIpAddresses
                    - ec2:UnassignPrivateIpAddresses
                  Resource: "*"
                - Effect: Deny
                  Action: ec2:*
                  Resource: "*"
                  Condition:
                    ArnEquals:
                      lambda:SourceFunctionArn: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-fetch
          - !Ref AWS::NoValue

  ApiRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - { Effect: Allow, Principal: { Service: lambda.amazonaws.com }, Action: sts:AssumeRole }
      ManagedPolicyArns: [!Ref LoggingPolicy]
      Policies:
        - PolicyName: api
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              # To test a feed's server. The API itself can read no secret.
              - Effect: Allow
                Action: lambda:InvokeFunction
                Resource: !GetAtt Fetch.Arn
              - Effect: Allow
                Action:
                  - dynamodb:GetItem
                  - dynamodb:BatchGetItem
                  - dynamodb:Query
                  - dynamodb:PutItem
                  - dynamodb:DeleteItem
                  - dynamodb:BatchWriteItem
                Resource: !GetAtt Table.Arn
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !Sub ${Table.Arn}/index/recent
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: [!GetAtt UsageQueue.Arn, !GetAtt WorkQueue.Arn]
              - Effect: Allow
                Action: s3:PutObject
                Resource: !Sub ${Inbox.Arn}/*

  NetworkRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - { Effect: Allow, Principal: { Service: lambda.amazonaws.com }, Action: sts:AssumeRole }
      ManagedPolicyArns: [!Ref LoggingPolicy]
      Policies:
        - PolicyName: network
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:DeleteItem]
                Resource: !GetAtt Table.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt UsageQueue.Arn

  # ---- Alarms. Each has a section under its name in docs/guides/runbook.md.

  UsageDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-usage-dead-letters
      AlarmDescription: Usage kept failing and has not been counted. It is kept for 14 days from when it was sent.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{ Name: QueueName, Value: !GetAtt UsageDeadLetters.QueueName }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  OtherDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-other-dead-letters
      AlarmDescription: A file, a job, a dispatch, a rollover or a fetch kept failing.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{ Name: QueueName, Value: !GetAtt OtherDeadLetters.QueueName }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  # A message that fails once comes back after 12 minutes, which is no cause for alarm.
  UsageQueueAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-usage-queue-age
      AlarmDescription: Usage has waited over 15 minutes, so lines can pass their limits unbarred.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{ Name: QueueName, Value: !GetAtt UsageQueue.QueueName }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 900
      TreatMissingData: notBreaching

  WorkQueueAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-work-queue-age
      AlarmDescription: A job has waited over 15 minutes, so bars may lift late.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{ Name: QueueName, Value: !GetAtt WorkQueue.QueueName }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 900
      TreatMissingData: notBreaching

  DispatchQueueAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-dispatch-queue-age
      AlarmDescription: An alert has waited over 15 minutes.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{ Name: QueueName, Value: !GetAtt DispatchQueue.QueueName }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 900
      TreatMissingData: notBreaching

  BarQueueAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-bar-queue-age
      AlarmDescription: The network has left a bar command unread for over 5 minutes.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{ Name: QueueName, Value: !GetAtt BarQueue.QueueName }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 300
      TreatMissingData: notBreaching

  StreamAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-stream-age
      AlarmDescription: The table's stream is over 5 minutes behind, so bar commands are late.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/Lambda
      MetricName: IteratorAge
      Dimensions: [{ Name: FunctionName, Value: !Ref Dispatch }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 300000 # milliseconds
      TreatMissingData: notBreaching

  IngestErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-ingest-errors
      AlarmDescription: The ingest function raised an error, or ran out of time or memory.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{ Name: FunctionName, Value: !Ref Ingest }]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  MeterErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-meter-errors
      AlarmDescription: The meter function raised an error, or ran out of time or memory.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{ Name: FunctionName, Value: !Ref Meter }]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  DispatchErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-dispatch-errors
      AlarmDescription: The dispatch function raised an error, or ran out of time or memory.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{ Name: FunctionName, Value: !Ref Dispatch }]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  RolloverErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-rollover-errors
      AlarmDescription: The rollover function raised an error, or ran out of time or memory.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{ Name: FunctionName, Value: !Ref Rollover }]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  FetchErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-fetch-errors
      AlarmDescription: The fetch function raised an error, or ran out of time or memory.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{ Name: FunctionName, Value: !Ref Fetch }]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  NetworkErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-network-errors
      AlarmDescription: The network function raised an error, or ran out of time or memory.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{ Name: FunctionName, Value: !Ref Network }]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  NetworkSlowAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-network-slow
      AlarmDescription: The network function took over a second on average, so switches may be giving up on it.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/Lambda
      MetricName: Duration
      Dimensions: [{ Name: FunctionName, Value: !Ref Network }]
      Statistic: Average
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 1000 # milliseconds
      TreatMissingData: notBreaching

  ThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-throttles
      AlarmDescription: Lambda refused to run a function for want of concurrency, so bars may be late.
      AlarmActions: [!Ref AlarmTopic]
      Metrics:
        - { Id: throttles, Expression: SUM(METRICS()), Label: Throttles }
        - Id: ingest
          ReturnData: false
          MetricStat:
            Metric: { Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{ Name: FunctionName, Value: !Ref Ingest }] }
            Stat: Sum
            Period: 300
        - Id: meter
          ReturnData: false
          MetricStat:
            Metric: { Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{ Name: FunctionName, Value: !Ref Meter }] }
            Stat: Sum
            Period: 300
        - Id: dispatch
          ReturnData: false
          MetricStat:
            Metric: { Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{ Name: FunctionName, Value: !Ref Dispatch }] }
            Stat: Sum
            Period: 300
        - Id: rollover
          ReturnData: false
          MetricStat:
            Metric: { Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{ Name: FunctionName, Value: !Ref Rollover }] }
            Stat: Sum
            Period: 300
        - Id: fetch
          ReturnData: false
          MetricStat:
            Metric: { Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{ Name: FunctionName, Value: !Ref Fetch }] }
            Stat: Sum
            Period: 300
        - Id: api
          ReturnData: false
          MetricStat:
            Metric: { Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{ Name: FunctionName, Value: !Ref Api }] }
            Stat: Sum
            Period: 300
        - Id: network
          ReturnData: false
          MetricStat:
            Metric: { Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{ Name: FunctionName, Value: !Ref Network }] }
            Stat: Sum
            Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  MessagesFailedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-messages-failed
      AlarmDescription: Queued messages failed in two of the last six five-minute spells. They are being retried.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: Billcap
      MetricName: MessagesFailed
      Dimensions: [{ Name: service, Value: !Ref AWS::StackName }]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 6
      DatapointsToAlarm: 2
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  ApiErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-api-errors
      AlarmDescription: The API or the console answered with a server error.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{ Name: ApiId, Value: !Ref HttpApi }]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  RecordsRejectedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-records-rejected
      AlarmDescription: Usage records could not be counted, and are waiting among the rejects.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: Billcap
      MetricName: RecordsRejected
      Dimensions: [{ Name: service, Value: !Ref AWS::StackName }]
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  FilesRefusedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-files-refused
      AlarmDescription: A usage file was refused whole, and none of it was counted.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: Billcap
      MetricName: FilesRefused
      Dimensions: [{ Name: service, Value: !Ref AWS::StackName }]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  FailingFetchesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-failing-fetches
      AlarmDescription: A feed's files could not be fetched three times in a row, so its lines' limits cannot work.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: Billcap
      MetricName: FailingFetches
      Dimensions: [{ Name: service, Value: !Ref AWS::StackName }]
      Statistic: Maximum
      Period: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  # The rollover reports these every 15 minutes, so any period of 30 holds a report.
  SilentFeedsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-silent-feeds
      AlarmDescription: A feed has sent nothing for longer than its silent_after, so its lines' limits cannot work.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: Billcap
      MetricName: SilentFeeds
      Dimensions: [{ Name: service, Value: !Ref AWS::StackName }]
      Statistic: Maximum
      Period: 1800
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  OverdueAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-overdue
      AlarmDescription: A lift, a deadline or a sending fell due over 30 minutes ago and is still not done.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: Billcap
      MetricName: Overdue
      Dimensions: [{ Name: service, Value: !Ref AWS::StackName }]
      Statistic: Maximum
      Period: 1800
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  # CloudWatch looks further back when data is missing, so silence is filled in as zero. Seven
  # periods outlast one missed run, and end within 45 minutes however they fall.
  ScheduleStoppedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-schedule-stopped
      AlarmDescription: No rollover has finished for over 35 minutes, so bars are not being lifted.
      AlarmActions: [!Ref AlarmTopic]
      Metrics:
        - { Id: filled, Expression: "FILL(runs, 0)", Label: Rollovers }
        - Id: runs
          ReturnData: false
          MetricStat:
            Metric: { Namespace: Billcap, MetricName: Rollovers, Dimensions: [{ Name: service, Value: !Ref AWS::StackName }] }
            Stat: Sum
            Period: 300
      EvaluationPeriods: 7
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      TreatMissingData: breaching

  BarsUnsentAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-bars-unsent
      AlarmDescription: A bar command could not be sent to the queue or the webhook. It is being retried.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: Billcap
      MetricName: BarsUnsent
      Dimensions: [{ Name: service, Value: !Ref AWS::StackName }]
      Statistic: Sum
      Period: 1800
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  AlertsFailedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-alerts-failed
      AlarmDescription: An SMS, an email or an event could not be sent.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: Billcap
      MetricName: AlertsFailed
      Dimensions: [{ Name: service, Value: !Ref AWS::StackName }]
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  # These two are of the whole account in this region, as its spend limit is.
  SmsSpendAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-sms-spend
      AlarmDescription: The month's SMS spend has reached SmsSpendAlarmUsd. At the account's limit, texts stop.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SNS
      MetricName: SMSMonthToDateSpentUSD
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: !Ref SmsSpendAlarmUsd
      TreatMissingData: ignore # or it would clear between texts, and be raised again by each

  SmsFailedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-sms-failed
      AlarmDescription: SNS took a text and did not deliver it, as it does once the spend limit is reached.
      AlarmActions: [!Ref AlarmTopic]
      Namespace: AWS/SNS
      MetricName: NumberOfNotificationsFailed
      Dimensions: [{ Name: PhoneNumber, Value: PhoneNumberDirect }]
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      DashboardName: !Sub ${AWS::StackName}-${AWS::Region} # dashboards are not regional
      DashboardBody: !Sub |
        {"start": "-P1D", "widgets": [
          {"type": "alarm", "width": 24, "height": 4, "properties": {"title": "Alarms", "alarms": [
            "${UsageDeadLettersAlarm.Arn}", "${OtherDeadLettersAlarm.Arn}",
            "${UsageQueueAgeAlarm.Arn}", "${WorkQueueAgeAlarm.Arn}", "${DispatchQueueAgeAlarm.Arn}",
            "${BarQueueAgeAlarm.Arn}", "${StreamAgeAlarm.Arn}", "${IngestErrorsAlarm.Arn}",
            "${MeterErrorsAlarm.Arn}", "${DispatchErrorsAlarm.Arn}", "${RolloverErrorsAlarm.Arn}",
            "${FetchErrorsAlarm.Arn}",
            "${NetworkErrorsAlarm.Arn}", "${NetworkSlowAlarm.Arn}", "${ThrottlesAlarm.Arn}",
            "${MessagesFailedAlarm.Arn}", "${ApiErrorsAlarm.Arn}", "${RecordsRejectedAlarm.Arn}",
            "${FilesRefusedAlarm.Arn}", "${FailingFetchesAlarm.Arn}", "${SilentFeedsAlarm.Arn}", "${OverdueAlarm.Arn}",
            "${ScheduleStoppedAlarm.Arn}", "${BarsUnsentAlarm.Arn}", "${AlertsFailedAlarm.Arn}",
            "${SmsSpendAlarm.Arn}", "${SmsFailedAlarm.Arn}"]}},
          {"type": "metric", "width": 8, "properties": {
            "title": "Records", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["Billcap", "RecordsCounted", "service", "${AWS::StackName}"],
              ["Billcap", "RecordsDuplicate", "service", "${AWS::StackName}"],
              ["Billcap", "RecordsCorrected", "service", "${AWS::StackName}"],
              ["Billcap", "RecordsSkipped", "service", "${AWS::StackName}"],
              ["Billcap", "RecordsRejected", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 8, "properties": {
            "title": "Oldest message, in seconds", "region": "${AWS::Region}", "stat": "Maximum", "metrics": [
              ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${UsageQueue.QueueName}", {"label": "usage"}],
              ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${WorkQueue.QueueName}", {"label": "work"}],
              ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${DispatchQueue.QueueName}", {"label": "dispatch"}],
              ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${BarQueue.QueueName}", {"label": "bar"}]]}},
          {"type": "metric", "width": 8, "properties": {
            "title": "Dead letters", "region": "${AWS::Region}", "stat": "Maximum", "metrics": [
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${UsageDeadLetters.QueueName}", {"label": "usage"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${OtherDeadLetters.QueueName}", {"label": "other"}]]}},
          {"type": "metric", "width": 8, "properties": {
            "title": "Failures", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["Billcap", "BarsUnsent", "service", "${AWS::StackName}"],
              ["Billcap", "AlertsFailed", "service", "${AWS::StackName}"],
              ["Billcap", "MessagesFailed", "service", "${AWS::StackName}"],
              ["Billcap", "FailingFetches", "service", "${AWS::StackName}", {"stat": "Maximum"}],
              ["Billcap", "FilesRefused", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 8, "properties": {
            "title": "Each rollover", "region": "${AWS::Region}", "stat": "Maximum", "metrics": [
              ["Billcap", "Due", "service", "${AWS::StackName}"],
              ["Billcap", "Overdue", "service", "${AWS::StackName}"],
              ["Billcap", "SilentFeeds", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 8, "properties": {
            "title": "Stream age, in milliseconds", "region": "${AWS::Region}", "stat": "Maximum", "metrics": [
              ["AWS/Lambda", "IteratorAge", "FunctionName", "${Dispatch}", {"label": "dispatch"}]]}},
          {"type": "metric", "width": 8, "properties": {
            "title": "Function errors", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["AWS/Lambda", "Errors", "FunctionName", "${Ingest}", {"label": "ingest"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${Meter}", {"label": "meter"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${Dispatch}", {"label": "dispatch"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${Rollover}", {"label": "rollover"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${Fetch}", {"label": "fetch"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${Network}", {"label": "network"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${Api}", {"label": "api"}]]}},
          {"type": "metric", "width": 8, "properties": {
            "title": "Function throttles", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["AWS/Lambda", "Throttles", "FunctionName", "${Ingest}", {"label": "ingest"}],
              ["AWS/Lambda", "Throttles", "FunctionName", "${Meter}", {"label": "meter"}],
              ["AWS/Lambda", "Throttles", "FunctionName", "${Dispatch}", {"label": "dispatch"}],
              ["AWS/Lambda", "Throttles", "FunctionName", "${Rollover}", {"label": "rollover"}],
              ["AWS/Lambda", "Throttles", "FunctionName", "${Fetch}", {"label": "fetch"}],
              ["AWS/Lambda", "Throttles", "FunctionName", "${Network}", {"label": "network"}],
              ["AWS/Lambda", "Throttles", "FunctionName", "${Api}", {"label": "api"}]]}},
          {"type": "metric", "width": 8, "properties": {
            "title": "Longest run, in milliseconds", "region": "${AWS::Region}", "stat": "Maximum", "metrics": [
              ["AWS/Lambda", "Duration", "FunctionName", "${Ingest}", {"label": "ingest"}],
              ["AWS/Lambda", "Duration", "FunctionName", "${Meter}", {"label": "meter"}],
              ["AWS/Lambda", "Duration", "FunctionName", "${Dispatch}", {"label": "dispatch"}],
              ["AWS/Lambda", "Duration", "FunctionName", "${Rollover}", {"label": "rollover"}],
              ["AWS/Lambda", "Duration", "FunctionName", "${Fetch}", {"label": "fetch"}],
              ["AWS/Lambda", "Duration", "FunctionName", "${Network}", {"label": "network"}],
              ["AWS/Lambda", "Duration", "FunctionName", "${Api}", {"label": "api"}]]}},
          {"type": "metric", "width": 8, "properties": {
            "title": "API requests", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["AWS/ApiGateway", "Count", "ApiId", "${HttpApi}"],
              ["AWS/ApiGateway", "4xx", "ApiId", "${HttpApi}"],
              ["AWS/ApiGateway", "5xx", "ApiId", "${HttpApi}"]]}},
          {"type": "metric", "width": 8, "properties": {
            "title": "Table units", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["AWS/DynamoDB", "ConsumedReadCapacityUnits", "TableName", "${Table}"],
              ["AWS/DynamoDB", "ConsumedWriteCapacityUnits", "TableName", "${Table}"]]}},
          {"type": "metric", "width": 8, "properties": {
            "title": "Table throttles", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["AWS/DynamoDB", "ReadThrottleEvents", "TableName", "${Table}"],
              ["AWS/DynamoDB", "WriteThrottleEvents", "TableName", "${Table}"]]}},
          {"type": "metric", "width": 8, "properties": {
            "title": "SMS spend this month, in USD", "region": "${AWS::Region}", "stat": "Maximum", "metrics": [
              ["AWS/SNS", "SMSMonthToDateSpentUSD"]]}},
          {"type": "metric", "width": 8, "properties": {
            "title": "Texts", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["AWS/SNS", "NumberOfNotificationsDelivered", "PhoneNumber", "PhoneNumberDirect"],
              ["AWS/SNS", "NumberOfNotificationsFailed", "PhoneNumber", "PhoneNumberDirect"]]}},
          {"type": "log", "width": 24, "properties": {
            "title": "Latest errors", "region": "${AWS::Region}", "view": "table",
            "query": "SOURCE '${Logs}' | fields @timestamp, function_name, message, error, channel | filter level = 'ERROR' | sort @timestamp desc | limit 50"}}
        ]}

Outputs:
  ApiUrl:
    Description: The console, and the API under /v1.
    Value: !Sub https://${HttpApi}.execute-api.${AWS::Region}.${AWS::URLSuffix}
  Inbox:
    Description: Drop a carrier's file here, as FEED/FILE.
    Value: !Ref Inbox
  UsageQueueUrl:
    Description: Send usage messages here.
    Value: !Ref UsageQueue
  BarQueueUrl:
    Description: The network reads its bar commands here.
    Value: !Ref BarQueue
  TopicArn:
    Description: Every event.
    Value: !Ref Topic
  AlarmTopicArn:
    Description: Every alarm.
    Value: !Ref AlarmTopic
  TableName:
    Description: The table. It outlives the stack.
    Value: !Ref Table
  IngestFunction:
    Description: The function that reads the inbox. The command line finds the stack's settings on it.
    Value: !Ref Ingest
  UsageDeadLettersUrl:
    Description: Usage messages that kept failing.
    Value: !Ref UsageDeadLetters
  OtherDeadLettersUrl:
    Description: Files, jobs, dispatches and rollovers that kept failing.
    Value: !Ref OtherDeadLetters
  WebhookSecretArn:
    Condition: HasWebhook
    Description: The secret that signs the webhook.
    Value: !Ref WebhookSecret
