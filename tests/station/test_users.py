import io


def test_the_first_account_founds_a_real_lane_and_is_a_supervisor(cli, tmp_path, monkeypatch):
    lane = ("--data-dir", tmp_path / "lane")
    assert cli("users", "list", *lane).refusal
    assert "4 to 12 digits" in cli("users", "add", "一号", "--pin", "12", *lane).refusal
    assert not (tmp_path / "lane").exists()

    monkeypatch.setattr("sys.stdin", io.StringIO("1234\r\n"))
    assert cli("users", "add", "一号", *lane).status == 0
    assert cli("users", "add", "Second", "--pin", "5678", *lane).status == 0
    assert cli("users", "add", "third", "--pin", "5678", "--role", "SERVICE", *lane).status == 0
    assert "users reset" in cli("users", "add", "second", "--pin", "5678", *lane).refusal
    before = (tmp_path / "lane" / "accounts.json").read_text()
    assert cli("users", "reset", "SECOND", "--pin", "8765", *lane).status == 0
    assert (tmp_path / "lane" / "accounts.json").read_text() != before
    assert cli("users", "remove", "third", *lane).status == 0
    assert "no account" in cli("users", "reset", "third", "--pin", "1234", *lane).refusal

    assert cli("users", "list", "--json", *lane).json == [
        {"name": "Second", "role": "operator"},
        {"name": "一号", "role": "supervisor"},
    ]
    assert cli("identity", *lane).json["simulated"] is False
    assert cli("verify", *lane).status == 0
