import { appendTo } from '../../../protocol/append-to.ts'
import { limits } from '../../base/limits.ts'
import { compareText } from '../../reconstruct/stages/compare.ts'
import type { Outline } from './outline.ts'

/** The share of the limit that each kind of report may take. The latest reports take what is left. */
const SHARES = { troubles: 0.8, handlers: 0.02, earliest: 0.08 }
/** A subject that weighs more is read in part: some reports, and the last word on its latest hops. */
const MAX_SUBJECT_WEIGHT = 200
const MAX_HOPS = 8

export function isOverLimit(reports: readonly { size: number }[]): boolean {
  return reports.length > limits.threadReports || reports.reduce((sum, { size }) => sum + size, 0) > limits.threadBytes
}

/** A large report weighs as much as several, so that one budget keeps to both limits. */
function weightOf(outlines: Iterable<Outline>): number {
  let weight = 0
  for (const { size } of outlines) weight += Math.max(1, (size * limits.threadReports) / limits.threadBytes)
  return weight
}

function byTime(a: Outline, b: Outline): number {
  return (
    a.atMs - b.atMs || Number(a.trouble !== null) - Number(b.trouble !== null) || compareText(a.identity, b.identity)
  )
}

/** A long thread's reports by subject. An error without the retry that mended it would give a wrong verdict. */
class Subjects {
  readonly #reports = new Map<string, Outline[]>()
  readonly #views = new Map<string, { context: Outline[]; lastWords: Map<string, Outline> }>()

  constructor(inOrder: Outline[]) {
    for (const outline of inOrder) appendTo(this.#reports, outline.subject, outline)
  }

  /** The report, and those that it cannot be judged without. */
  withContext(outline: Outline): Outline[] {
    return [outline, this.lastWordAfter(outline), ...this.#viewOf(outline).context]
  }

  /** The last report of the same hop that states an outcome. */
  lastWordAfter(outline: Outline): Outline {
    return this.#viewOf(outline).lastWords.get(hopOf(outline)) ?? outline
  }

  #viewOf({ subject }: Outline): { context: Outline[]; lastWords: Map<string, Outline> } {
    let view = this.#views.get(subject)
    if (!view) {
      const all = this.#reports.get(subject) ?? []
      const lastWords = new Map(all.filter(({ outcome }) => outcome !== 'UNKNOWN').map((one) => [hopOf(one), one]))
      const context = weightOf(all) > MAX_SUBJECT_WEIGHT ? [...lastWords.values()].slice(-MAX_HOPS) : all
      this.#views.set(subject, (view = { context, lastWords }))
    }
    return view
  }
}

function hopOf({ messageId, handler }: Outline): string {
  return `${messageId}\n${handler}`
}

/** One of each kind first, then those that were not mended. Within each rank the newest come first, so that they alert. */
function rankTroubles(inOrder: Outline[], subjects: Subjects): Outline[] {
  const newestFirst = inOrder
    .filter(({ trouble }) => trouble !== null)
    .sort((a, b) => b.receivedAtMs - a.receivedAtMs || byTime(b, a))
  const [firsts, open, mended]: [Outline[], Outline[], Outline[]] = [[], [], []]
  const kinds = new Set<string>()
  for (const outline of newestFirst) {
    const isOpen = subjects.lastWordAfter(outline).trouble !== null
    const kind = `${isOpen}\n${outline.handler}\n${outline.trouble}`
    const rank = kinds.has(kind) ? (isOpen ? open : mended) : firsts
    rank.push(outline)
    kinds.add(kind)
  }
  return [...firsts, ...open, ...mended]
}

/** Which of a thread's distinct reports to read. It goes by the reports' own times, not by the order of arrival. */
export function chooseReports(distinct: Outline[]): Set<Outline> {
  if (!isOverLimit(distinct)) return new Set(distinct)
  const inOrder = distinct.toSorted(byTime)
  const subjects = new Subjects(inOrder)
  const chosen = new Set<Outline>()
  let weight = 0

  function take(candidates: Iterable<Outline>, share: number): void {
    const maxWeight = Math.min(weight + share * limits.threadReports, limits.threadReports)
    for (const candidate of candidates) {
      const more = new Set(subjects.withContext(candidate).filter((one) => !chosen.has(one)))
      if (weight + weightOf(more) > maxWeight) return
      weight += weightOf(more)
      for (const one of more) chosen.add(one)
    }
  }
  take(rankTroubles(inOrder, subjects), SHARES.troubles)
  take(new Map(inOrder.map((one) => [one.handler, one])).values(), SHARES.handlers)
  take(inOrder, SHARES.earliest)
  take(inOrder.reverse(), 1)
  return chosen
}
