import { DAY_MS, formatTime } from '../../../protocol/time.ts'
import { escapeRegExp } from '../../base/text.ts'
import type { SetAside } from '../../clickhouse/set-aside.ts'
import type { Store } from '../../clickhouse/store.ts'
import { fileRecord } from '../filing/filed-report.ts'

// `multiSearchAny` takes fewer than 256 needles, and a server about 128 kB in a parameter.
const MAX_NAMES = 200
const MAX_LENGTH = 20_000
const EXAMPLES = 5

/** Finds names as whole words in JSON text: as a pattern, and as SQL over a column. */
export interface Mentions {
  pattern: RegExp
  inColumn(column: string): string
  parameters: { names: string[]; pattern: string }
}

export function mentionsOf(all: string[]): Mentions {
  let length = 0
  const names = [...new Set(all)]
    .slice(0, MAX_NAMES)
    .map((name) => JSON.stringify(name).slice(1, -1))
    .filter((name, index) => (length += name.length) <= MAX_LENGTH || index === 0)
  const choices = names.map(escapeRegExp).join('|')
  const pattern = `(^|[^\\w-]|\\\\[nrt])(${choices})($|[^\\w-])`
  return {
    pattern: new RegExp(pattern),
    inColumn: (column) => `multiSearchAny(${column}, {names: Array(String)}) AND match(${column}, {pattern: String})`,
    parameters: { names, pattern },
  }
}

/** A sentence for each place that still names what was forgotten, in data that belongs to something else. */
export async function findMentions(
  { store, setAside, retentionMs }: { store: Store; setAside: SetAside; retentionMs: number },
  { pattern, inColumn, parameters }: Mentions,
): Promise<string[]> {
  // What has expired leaves the disk with the rest of its day.
  const until = (lastMs: number): string =>
    `until retention ends on ${formatTime(Math.min(lastMs + retentionMs + DAY_MS, 8e15)).slice(0, 10)}`
  const left = setAside.search(pattern).map(({ path, lastMs }) => `${path} names it, ${until(lastMs)}.`)

  const [found] = await store.background.rows<{ count: number; lastMs: number; bodies: string[] }>(
    `SELECT uniqExact(cityHash64(body)) AS count, toUnixTimestamp64Milli(max(received_at)) AS lastMs,
       groupArray(${4 * EXAMPLES})(body) AS bodies
     FROM reports WHERE ${inColumn('body')}`,
    parameters,
  )
  if (found?.count) {
    const reports = found.bodies.flatMap((body) => fileRecord({ body, receivedAtMs: 0, imported: false }) ?? [])
    const ids = [...new Set(reports.map(({ anchor }) => JSON.stringify(anchor)))].slice(0, EXAMPLES)
    left.push(
      `Other reports that name it: ${found.count}, as in ${ids.join(', ')}. ` +
        `They stay ${until(found.lastMs)}, unless you forget their threads too.`,
    )
  }
  return left
}
