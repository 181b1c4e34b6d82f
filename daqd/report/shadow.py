"""The report's card on the mast's shadow."""

from daqd.analysis.shadow import STEP, ShadowResult, ShadowStudy
from daqd.report.blocks import Block, Card, Chart, Note, Table, figure, trace


def shadow_card(result: ShadowResult) -> Card:
    bearings = list(range(0, 361, STEP))
    traces = [
        trace(
            pair.label, bearings, [*pair.ratios, pair.ratios[0]], style, "lines+markers", marker={"size": 4}
        )
        for style, pair in enumerate(result.pairs)
    ]
    x = {"title": f"Wind from, by {result.direction}", "range": [0, 360], "dtick": 45, "ticksuffix": "°"}
    chart = figure(traces, x, "Ratio of speeds", showlegend=True, hovermode="x unified")
    blocks: list[Block] = [
        Chart("The ratio of each pair of anemometers, by direction", chart, 20),
        Note("In a dip the first of a pair is behind the mast, and in a peak the second."),
    ]
    tables = [Table(sheet.columns, sheet.rows, sheet.title, sheet.note) for sheet in result.findings()]
    return Card(ShadowStudy.title, [*blocks, *tables], "daqd analyse shadow", wide=True)
