import { ticks } from 'd3-array'
import { formatDuration, formatElapsed } from '../format/quantity.ts'
import { foldedScale, type Fold } from './folded-scale.ts'

const TICK_PX = 140
const LABEL_PX = 64
/** Kept free for the labels at each end. */
const END_PX = 96

/** The waterfall's time axis. Places are CSS percentages. */
export interface Axis {
  span(from: number, to: number): { left: string; width: string }
  folds: { left: string; width: string }[]
  /** Round times, where the axis is linear. */
  rules: string[]
  labels: { left: string; text: string }[]
  ends: string[]
}

export function axisOf(times: number[], unfolded: Fold[], origin: number, widthPx: number): Axis {
  const { at, start, end, folds } = foldedScale(times, unfolded)
  const percent = (share: number): string => `${100 * share}%`
  const span: Axis['span'] = (from, to) => ({ left: percent(at(from)), width: percent(at(to) - at(from)) })

  const rounds = folds.length > 0 ? [] : ticks(start - origin, end - origin, widthPx / TICK_PX).filter(Number.isInteger)
  const isClear = (share: number, of: number, px: number): boolean => Math.abs(share - of) * widthPx >= px
  const marks = [
    ...rounds
      .map((ms) => ({ share: at(origin + ms), text: formatElapsed(ms) }))
      .filter(({ share }) => isClear(share, 0, END_PX) && isClear(share, 1, END_PX)),
    ...folds.map(({ from, to }) => ({ share: at((from + to) / 2), text: formatDuration(to - from) })),
  ]
  const kept: typeof marks = []
  for (const mark of marks) if (kept.every(({ share }) => isClear(mark.share, share, LABEL_PX))) kept.push(mark)
  // A fold's length says more than an end's time, so the end gives way.
  const endLabel = (time: number, side: number): string =>
    end > start && kept.every(({ share }) => isClear(share, side, END_PX)) ? formatElapsed(time - origin) : ''

  return {
    span,
    folds: folds.map(({ from, to }) => span(from, to)),
    rules: folds.length > 0 ? [] : kept.map(({ share }) => percent(share)),
    labels: kept.map(({ share, text }) => ({ left: percent(share), text })),
    ends: [endLabel(start, 0), endLabel(end, 1)],
  }
}
