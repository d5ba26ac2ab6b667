import uPlot from 'uplot';
import type { Chart, PageData } from './data.js';

const COLOURS: Record<string, string> = {
  A: '#2f6fdd',
  B: '#7a4bc9',
  signal: '#0b7a5c',
  error: '#d92d20',
  warning: '#c98a00',
};
/** About what fits across a printed page, so that a chart is only scaled down a little there. */
const MOST_WIDTH = 1100;

function drawMarks(plot: uPlot, { marks }: Chart): void {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  // Each severity is one path, so that many findings at one time do not hide the line.
  for (const severity of ['warning', 'error']) {
    ctx.fillStyle = COLOURS[severity] ?? '';
    for (const [alpha, height] of [
      [0.14, bbox.height],
      [1, 6 * devicePixelRatio],
    ] as const) {
      ctx.globalAlpha = alpha;
      ctx.beginPath();
      for (const { from, to } of marks.filter((mark) => mark.severity === severity)) {
        const [left, right] = [plot.valToPos(from, 'x', true), plot.valToPos(to, 'x', true)];
        ctx.rect(left - 1.5, bbox.top, right - left + 3, height);
      }
      ctx.fill();
    }
  }
  ctx.restore();
}

/** The time and value under the pointer, and the findings there. */
function readout(plot: uPlot, { times, values, unit = '', marks }: Chart): string {
  const { idx, left = -1 } = plot.cursor;
  if (left < 0) return '';
  const [from, to] = [plot.posToVal(left - 3, 'x'), plot.posToVal(left + 3, 'x')];
  const found = marks.filter((mark) => mark.from <= to && mark.to >= from).map(({ text }) => text);
  const value = values[idx ?? -1];
  const point =
    value === undefined ? [] : [`${value === null ? 'no value' : `${value} ${unit}`} at ${times[idx ?? 0] ?? 0} s`];
  return [...point, ...found.slice(0, 3), ...(found.length > 3 ? [`${found.length - 3} more`] : [])].join(' · ');
}

function summary({ values, unit = '' }: Chart): string {
  const known = values.filter((value) => value !== null).sort((a, b) => a - b);
  return known.length === 0 ? 'no usable value came' : `from ${known[0] ?? 0} to ${known.at(-1) ?? 0} ${unit}`;
}

const addTo = (parent: HTMLElement, tag: string): HTMLElement => parent.appendChild(document.createElement(tag));

/** Draws the charts one under another. They zoom together. */
export function drawCharts(place: HTMLElement, { charts, fromS, toS }: PageData): void {
  const size = (): { width: number; height: number } => ({
    width: Math.min(MOST_WIDTH, place.clientWidth),
    height: 150,
  });
  const plots = charts.map((chart) => {
    const figure = addTo(place, 'figure');
    const caption = addTo(figure, 'figcaption');
    addTo(caption, 'b').textContent = chart.title;
    addTo(caption, 'span').textContent = summary(chart);
    const under = addTo(caption, 'output');
    const options: uPlot.Options = {
      ...size(),
      legend: { show: false },
      cursor: { y: false, sync: { key: 'time' } },
      scales: {
        x: { time: false },
        y: chart.kind === 'signal' ? {} : { range: (_, __, most) => [0, 1.1 * most || 1] },
      },
      axes: [
        { size: 30, values: (_, ticks) => ticks.map((tick) => `${Number(tick.toFixed(6))} s`) },
        { size: 70, space: 24, values: (_, ticks) => ticks.map((tick) => Number(tick.toPrecision(7))) },
      ],
      series: [
        {},
        {
          stroke: COLOURS[chart.kind],
          paths: uPlot.paths.stepped?.({ align: 1 }),
          points: { filter: (_, __, isRoomy) => (isRoomy ? null : lonePoints(chart)) },
        },
      ],
      hooks: {
        drawClear: [(plot) => drawMarks(plot, chart)],
        setScale: [(plot) => void (figure.dataset.range = `${plot.scales.x?.min ?? ''} ${plot.scales.x?.max ?? ''}`)],
        setCursor: [(plot) => under.replaceChildren(readout(plot, chart))],
      },
    };
    return new uPlot(options, [chart.times, chart.values], figure);
  });
  // A signal may cover only part of the capture, and all charts must show the same time.
  const showAll = (): void => {
    for (const plot of plots) plot.setScale('x', { min: fromS, max: toS });
  };
  showAll();
  place.addEventListener('dblclick', showAll);
  addEventListener('resize', () => {
    for (const plot of plots) plot.setSize(size());
  });
}

/** A value between two breaks has no line, so it is drawn as a dot. */
function lonePoints({ values }: Chart): number[] {
  return values.flatMap((value, i) => (value !== null && (values[i - 1] ?? values[i + 1] ?? null) === null ? i : []));
}
