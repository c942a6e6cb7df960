"""What the fetch function alone has: secrets, a VPC, and the libraries that reach servers."""

import json
import subprocess
import sys

import pytest

from billcap.local.emulator.aws.roles import Need
from billcap.local.emulator.aws_endpoint import call_aws
from billcap.local.emulator.template import Template
from tests.infra.support import ROOT, declared


def test_only_the_fetch_function_reads_a_feeds_secret_and_only_of_its_own_stack(stack):
    def readers(name):
        arn = f"arn:aws:secretsmanager:eu-west-2:123456789012:secret:{name}"
        need = Need("secretsmanager:GetSecretValue", arn)
        return [name for name, each in stack.functions.items() if each.role.allows(need)]

    assert readers("billcap/fetch/sftp.example.com/reseller-AbCdEf") == ["Fetch"]
    assert readers("billcap-2/fetch/sftp.example.com/reseller") == readers("billcap/other") == []


def test_the_local_port_stores_a_secret_and_never_gives_it_back(stack):
    def ask(operation, **body):
        headers = {
            "authorization": "AWS4-HMAC-SHA256 Credential=a/20260305/eu-west-2/secretsmanager/x",
            "x-amz-target": f"secretsmanager.{operation}",
        }
        return call_aws("POST", "/", headers, json.dumps(body).encode()).status

    assert ask("CreateSecret", Name="a", SecretString="b") == 200
    assert ask("GetSecretValue", SecretId="a") == 400


def test_only_the_fetch_function_joins_a_vpc_and_only_if_it_is_given_one():
    given = {"FetchSubnetIds": "subnet-1,subnet-2", "FetchSecurityGroupIds": "sg-1"}
    plain, joined = Template(), Template(given)
    functions = joined.resources("AWS::Serverless::Function")
    assert {name: each["VpcConfig"] for name, each in functions if "VpcConfig" in each} == {
        "Fetch": {"SubnetIds": ["subnet-1", "subnet-2"], "SecurityGroupIds": ["sg-1"]}
    }
    assert "VpcConfig" not in plain.properties("Fetch")
    assert ["ec2:" in str(each.properties("FetchRole")) for each in (plain, joined)] == [
        False,
        True,
    ]


@pytest.mark.slow
def test_no_other_function_loads_the_libraries_that_reach_servers():
    def loaded(*modules):
        # botocore loads pyOpenSSL if it can. The tests' FTPS server needs it; the bundle lacks it.
        script = "import sys; sys.modules['OpenSSL'] = None\n"
        script += f"import {', '.join(modules)}; print(*sys.modules)"
        printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
        return {"asyncssh", "bcrypt", "cryptography", "ftplib"} & set(printed.split())

    functions = declared("AWS::Serverless::Function")
    others = [each["Handler"].rpartition(".")[0] for n, each in functions.items() if n != "Fetch"]
    assert loaded(*others, "billcap.web.app", "billcap.web.console", "boto3") == set()
    assert len(loaded("billcap.feeds.remote.sftp", "billcap.feeds.remote.ftps")) == 4
