"""What a sweep, a target or a sensitivity of an analysis can name."""

from functools import lru_cache

from burstline.model.buffer_axis import size_field
from burstline.model.fieldpaths import NumericField, numeric_fields
from burstline.model.link_analysis import LinkAnalysis
from burstline.model.study import Study
from burstline.results.metrics import metric_entry
from gui.document.document import Checked
from gui.document.tables import table_at, with_value, without
from gui.workspace import Workspace


def variable_fields(workspace: Workspace, analysis: str) -> dict[str, NumericField]:
    """The numbers that can be varied, the buffer's size first. None if the analysis is at fault."""
    return dict(_variable_fields(workspace.document.checked, analysis))


@lru_cache(maxsize=1)
def _variable_fields(checked: Checked, analysis: str) -> dict[str, NumericField]:
    study = _study_with(checked, analysis)
    if analysis not in study.analyses:
        return {}
    size = size_field(study.analyses[analysis]) or "buffer"
    fields = sorted(numeric_fields(study, analysis), key=lambda field: field.key != size)
    return {field.path: field for field in fields}


def metric_labels(workspace: Workspace, analysis: str) -> dict[str, str]:
    """The headline's metrics first. None if the analysis is at fault."""
    model = _study_with(workspace.document.checked, analysis).analyses.get(analysis)
    if model is None:
        return {}
    others = model.metric_names() if isinstance(model, LinkAnalysis) else workspace.metrics.get(analysis, ())
    return {name: metric_entry(name).label for name in (*model.headline(), *others)}


@lru_cache(maxsize=1)
def _study_with(checked: Checked, analysis: str) -> Study:
    if analysis in checked.study.analyses:
        return checked.study
    place = ("analyses", analysis)  # The fault may be in the very question being edited.
    plain = without(table_at(checked.table, place), "sweep", "target", "sensitivity", "each_point")
    return Checked(with_value(checked.table, place, plain), checked.file).study
