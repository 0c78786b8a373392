"""OAuth 1.0a, as far as it differs from the other methods."""

import pytest
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.kit.contract.logins import by_oauth1, logged_in, new_account, sandbox

pytestmark = by_oauth1


def key_pair():
    key = rsa.generate_private_key(65537, 2048)
    private = key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
    public = key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)
    return private.decode(), public.decode()


@pytest.mark.parametrize("prefix", [False, True], ids=["exact", "prefix"])
@pytest.mark.parametrize("signature", ["hmac", "rsa"])
def test_each_signature_works_with_each_callback(wiki, method, start_tool, signature, prefix):
    private, public = key_pair() if signature == "rsa" else ("", None)
    tool = start_tool(prefix=prefix, rsa_public_key=public, OAUTH1_RSA_KEY=private)
    account = new_account(wiki)
    visitor = logged_in(tool, account, method)
    assert "Your edit is saved" in visitor.edit(sandbox(account), "a=b&c + 世界 %20~").text


def test_a_prefix_consumer_is_told_the_whole_callback(wiki, method, tool):
    consumer = wiki.add_consumer(1, tool.url + "/", prefix=True)
    tool.restart(OAUTH1_CONSUMER_KEY=consumer.key, OAUTH1_CONSUMER_SECRET=consumer.secret)
    assert logged_in(tool, new_account(wiki), method).name()


def test_identity_only_spares_the_dialog_the_second_time(wiki, method, start_tool):
    tool = start_tool(grants=["mwoauth-authonly"], OAUTH1_IDENTITY_ONLY="yes")
    account = new_account(wiki)
    visitor = logged_in(tool, account, method)
    visitor.log_out()
    assert "OAuth/authenticate" in visitor.get("/oauth1/login", follow=False).location
    assert visitor.get("/oauth1/login?next=/profile").by_id["name"] == account.name


def test_another_issuer_is_refused_with_both_values_in_the_log(wiki, method, start_tool, caplog):
    visitor = start_tool(OAUTH1_ISSUER="https://wiki.example").visitor()
    page = visitor.log_in(new_account(wiki), method)
    assert (page.error, visitor.name()) == ("issuer-mismatch", None)
    [line] = [line for line in caplog.messages if line.startswith("issuer-mismatch")]
    assert all(part in line for part in (wiki.url, "https://wiki.example", "OAUTH1_ISSUER"))


@pytest.mark.parametrize(
    ("options", "named"),
    [({"owner_only": True}, "owner-only"), ({"ip_range": "192.0.2.0/24"}, "IP address")],
)
def test_an_unfit_consumer_is_named(wiki, method, tool, options, named):
    consumer = wiki.add_consumer(1, tool.url + "/oauth1/callback", **options)
    tool.restart(OAUTH1_CONSUMER_KEY=consumer.key, OAUTH1_CONSUMER_SECRET=consumer.secret)
    page = tool.visitor().get("/oauth1/login")
    assert page.error == "consumer-rejected", page.text.split()
    assert named in page.text


def test_an_unknown_key_is_named(wiki, method, start_tool):
    page = start_tool(OAUTH1_CONSUMER_KEY="0" * 32).visitor().get("/oauth1/login")
    assert page.error == "consumer-rejected"
    assert "OAUTH1_CONSUMER_KEY" in page.text


def test_another_rsa_key_is_named(wiki, method, start_tool):
    tool = start_tool(rsa_public_key=key_pair()[1], OAUTH1_RSA_KEY=key_pair()[0])
    page = tool.visitor().get("/oauth1/login")
    assert page.error == "consumer-rejected"
    assert "OAUTH1_RSA_KEY" in page.text
