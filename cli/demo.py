"""`demo`: the whole path, from an empty registry to proofs."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cli.publication import show_publication
from cli.records import show_claims, show_records
from cli.session import Session, SessionCommand
from cli.terminal import progress, say, table
from registry.schemas import ASSURANCE_MEANINGS, Publication, assurance_in

if TYPE_CHECKING:
    from registry.client import Registry

_LIBRARIES = Path(__file__).with_name("demo_libraries")
_QUERY = "//Circuit[@size >= 144][.//GateRef/ID = 'TOFFOLI']/Identification/ID/string()"
# The sum that each program asks for, and the places of its answer in the outcome, low bit first.
_SUMS = {"two_plus_one": ("2+1", (1, 4, 5)), "six_plus_seven": ("6+7", range(6))}


@click.command(cls=SessionCommand)
@click.option("--agency", metavar="A", help="The agency to publish under. Default: demo.")
def demo(session: Session, agency: str | None) -> int:
    """Harvest, publish, resolve, query, verify and rank, from nothing.

    It can be run again, and leaves its libraries in the registry for you to explore.
    """
    from harvesters.adders import harvest_adders
    from harvesters.versions import harvesting_agency

    registry, results = session.registry, {}

    def stage(key: str, title: str, work: Any, show: Any) -> Any:
        with progress(title):
            results[key] = work()
        if not session.as_json:
            click.secho(f"\n{len(results)}. {title}", bold=True)
            show(results[key])
        return results[key]

    owner = harvesting_agency(registry, agency or (None if registry.api.url else "demo"))
    adders = stage(
        "harvest", "Harvest GenAdder's adders of 2 to 50 bits",
        lambda: harvest_adders(registry, "2-50", (), owner), show_publication,
    )["releases"][0]["urn"]  # fmt: skip
    programs = stage(
        "publish", "Publish the thesis's two sums, and Simon's algorithm",
        lambda: registry.publish(_LIBRARIES / "sums.xml", _LIBRARIES / "simon.xml", agency=owner),
        show_publication,
    )["releases"]  # fmt: skip
    stage(
        "resolve", "The programs name adder2 and adder5; these are now pinned",
        lambda: registry.deps(programs[0]["urn"]),
        lambda page: say(*(entry["urn"] for entry in page["items"])),
    )  # fmt: skip
    stage(
        "query", f"Query: {_QUERY}", lambda: registry.query(_QUERY),
        lambda found: say(*(entry["value"] for entry in found)),
    )  # fmt: skip
    reports = stage(
        "verify", "The worker verifies them",
        lambda: _verify(registry, [adders, *(release["urn"] for release in programs)]),
        _show_assurances,
    )  # fmt: skip
    stage(
        "compete", "Publish a half adder, and two with fewer T gates that claim to equal it",
        lambda: _publish_rivals(registry, owner), show_publication,
    )  # fmt: skip
    records = stage(
        "records", "The one with seven T gates is proved, and takes the record",
        lambda: registry.records(f"{owner}:half_adder", "t_count"), show_records,
    )  # fmt: skip
    refutation = stage(
        "refutation", "The one with four is refuted, by an input that tells them apart",
        lambda: registry.claims(f"{owner}:four_t"), show_claims,
    )  # fmt: skip
    where = f" --registry {registry.api.url}" if registry.api.url else ""
    hints = [
        f"qisreg show {owner}:genadder:latest:adder2{where}",
        f"qisreg records {owner}:half_adder --by two_qubit{where}",
        f"qisreg find ':Cx:Cr:Cx'{where}",
        f"qisreg run {owner}:simon --shots 100{where}",
    ]
    session.answer(results, lambda _: say("", "Next, try:", *(f"  {hint}" for hint in hints)))
    is_ranked = any(":seven_t:" in entry["urn"] for entry in records["items"])
    is_refuted = any(e["own"] and e["assurance"] == "refuted" for e in refutation["items"])
    is_sound = all(report["verdict"] == "passed" for report in reports)
    return int(not (is_sound and is_ranked and is_refuted))


def _publish_rivals(registry: "Registry", agency: str) -> Publication:
    publication = registry.publish(_LIBRARIES / "half_adders", agency=agency)
    reports = _verify(registry, [release["urn"] for release in publication["releases"]])
    for release, report in zip(publication["releases"], reports, strict=True):
        release["verdict"], release["assurance"] = report["verdict"], assurance_in(report)
    return publication


def _verify(registry: "Registry", urns: list[str]) -> list[Any]:
    if not registry.api.url:
        from registry.worker.consumer import Worker

        # Stops once the demo's own jobs are done, since the registry may have many others.
        Worker(registry.api.database).drain(
            until=lambda: all(registry.get(urn).assurance != "pending" for urn in urns)
        )
    return [registry.verify(urn) for urn in urns]


def _show_assurances(reports: list[Any]) -> None:
    adders, *others = reports
    proved = [item for item in adders["items"] if assurance_in(item) == "proved"]
    method = adders["items"][-1]["checks"][-1]["method"]
    summary = f"{len(proved)} of {len(adders['items'])} adders add, for all inputs ({method})"
    rows = [(assurance_in(adders), "genadder", summary)]
    for item in (item for report in others for item in report["items"]):
        runs = [
            check["data"]["outcomes"] for check in item["checks"] if "outcomes" in check["data"]
        ]
        if runs:
            rows.append((assurance_in(item), item["id"], _describe_outcomes(item["id"], runs[0])))
    table((), rows)
    if any(assurance == "unclaimed" for assurance, *_ in rows):
        say(f"Unclaimed items were only run: {ASSURANCE_MEANINGS['unclaimed']}.")


def _describe_outcomes(item_id: str, outcomes: dict[str, float]) -> str:
    if item_id not in _SUMS:
        return ", ".join(f"{bits} with probability {share:g}" for bits, share in outcomes.items())
    question, places = _SUMS[item_id]
    (bits,) = outcomes
    total = sum(int(bits[at]) << power for power, at in enumerate(places))
    return f"{question}={total} (measured {bits})"
