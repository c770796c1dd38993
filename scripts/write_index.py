"""Write the front page, which links to that of each paper and study."""

from eigenladder.pipeline.running import startup

startup.begin()  # before the slow imports

from eigenladder.machine.atomic import write_text
from eigenladder.pipeline.running.reports import IndexSettings
from eigenladder.pipeline.running.script import Script
from eigenladder.report.html import render
from eigenladder.store.records import read_json


def main() -> None:
    script = Script(__doc__)
    script.reads("--summaries", "that of each paper and study", nargs="*")
    script.reads("--template", "the page's HTML template")
    script.writes("--page", "the HTML page")
    with script.job(IndexSettings) as job:
        page = render(
            job.args.template,
            summaries=[read_json(path) for path in job.args.summaries],
            refused=job.settings.refused,
            complete=job.settings.complete,
        )
        write_text(job.args.page, page)


if __name__ == "__main__":
    main()
