import { setImmediate as yieldToEventLoop } from 'node:timers/promises'
import { keyOf } from '../../clickhouse/key.ts'
import { distinctReports } from '../../reconstruct/model/heard-report.ts'
import { walkReports } from '../table/report-table.ts'
import { chooseReports, isOverLimit } from './choose-reports.ts'
import { fileRecord, identityHash, type FiledReport } from '../filing/filed-report.ts'
import type { LoaderOptions } from './group-loader.ts'
import type { Tree } from './id-graph.ts'
import type { Excerpt } from './id-node.ts'
import { isWhole, outlineOf, type Outline } from './outline.ts'

const REPORTS_PER_YIELD = 256

/** Each report once, however its copies are ordered. One that states no time is as late as its last copy. */
function distinctOutlines(outlines: Outline[]): Outline[] {
  const distinct = new Map<string, Outline>()
  for (const outline of outlines) {
    const other = distinct.get(outline.identity)
    distinct.set(outline.identity, other ? merge(other, outline) : outline)
  }
  return [...distinct.values()]
}

function merge(a: Outline, b: Outline): Outline {
  return {
    ...a,
    size: Math.min(a.size, b.size),
    receivedAtMs: Math.min(a.receivedAtMs, b.receivedAtMs),
    lastHeardMs: Math.min(a.lastHeardMs, b.lastHeardMs),
    atMs: Math.max(a.atMs, b.atMs),
  }
}

/**
 * Gives an `excerpt` to the root of each gathered thread that is over the limit, or that has reports in outline only.
 * Call it before `assembleTree`, unless the threads were gathered with `skipAbove`.
 */
export async function readTrees(trees: Iterable<Tree>, { pool, keptFromMs }: LoaderOptions): Promise<void> {
  const unread = new Map<string, Excerpt>()
  const [anchors, moments] = [new Set<string>(), new Set<number>()]
  let unreadSize = 0
  for (const tree of trees) {
    const all = tree.flatMap((node) => node.read())
    if (all.every(isWhole) && !isOverLimit(all)) continue
    const outlines: Outline[] = []
    for (const report of all) if (outlines.push(outlineOf(report)) % REPORTS_PER_YIELD === 0) await yieldToEventLoop()
    const distinct = distinctOutlines(outlines)
    const chosen = new Set([...chooseReports(distinct)].map(({ identity }) => identity))
    const excerpt: Excerpt = (tree[0].excerpt = {
      reports: [],
      omitted: distinct.length - chosen.size,
      firstHeardMs: distinct.reduce((ms, { receivedAtMs }) => Math.min(ms, receivedAtMs), Infinity),
      lastHeardMs: distinct.reduce((ms, { lastHeardMs }) => Math.max(ms, lastHeardMs), 0),
      lastReceivedAtMs: outlines.reduce((ms, { receivedAtMs }) => Math.max(ms, receivedAtMs), 0),
    })
    for (const [index, { identity, anchor, receivedAtMs, size }] of outlines.entries()) {
      if (!chosen.has(identity)) continue
      const report = all[index] as FiledReport | Outline
      if (isWhole(report)) {
        excerpt.reports.push(report)
      } else {
        if (!unread.has(identity)) unreadSize += size
        unread.set(identity, excerpt)
        anchors.add(anchor)
        moments.add(receivedAtMs)
      }
    }
  }

  if (!unread.size) return
  const narrowing = { momentsMs: [...moments], usualSize: unreadSize / unread.size }
  for await (const rows of walkReports(pool, keptFromMs, [...anchors].map(keyOf), narrowing)) {
    const grown = new Set<Excerpt>()
    for (const [index, row] of rows.entries()) {
      if (index % REPORTS_PER_YIELD === REPORTS_PER_YIELD - 1) await yieldToEventLoop()
      const report = moments.has(row.receivedAtMs) ? fileRecord(row) : undefined
      const excerpt = report && unread.get(identityHash(report.report))
      if (!excerpt) continue
      excerpt.reports.push(report)
      grown.add(excerpt)
    }
    for (const excerpt of grown) if (isOverLimit(excerpt.reports)) excerpt.reports = distinctReports(excerpt.reports)
  }
}
