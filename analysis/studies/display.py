"""A study as a notebook shows it."""

from analysis.display import summary_html
from analysis.studies.findings import caveats, scope
from analysis.studies.folder import Study
from analysis.studies.tables import HEADLINE_MEASURES, means_table
from market.errors import InputError


def study_html(study: Study) -> str:
    title, see_also = f"Study in {study.folder}", "See .estimates, .results, .months and .failures."
    try:
        if len(study.failures) == len(study.results):
            return summary_html(title, ["No run finished."], None, caveats(study), see_also)
        means = means_table(study, HEADLINE_MEASURES)
        return summary_html(title, scope(study), means, caveats(study), see_also)
    except InputError as error:
        return summary_html(title, error.problems)
