// Prints how many rows a second chDB alone inserts: the collector's own table, from ready bytes, 100,000 rows at a time.
// It is a process of its own, as chDB allows a process one folder.
import { rmSync } from 'node:fs'
import { Session } from 'chdb'
import { keyOf } from '../../collector/clickhouse/key.ts'
import { Lines } from '../../collector/clickhouse/lines.ts'
import { readMigrations } from '../../collector/clickhouse/migrate.ts'
import { encodeReport, REPORTS } from '../../collector/threads/table/report-table.ts'
import { temporaryFolder } from '../support/collector.ts'
import { loadEvents, reportText, take } from '../support/load.ts'
import { timeMs } from './figures.ts'

const ROWS_PER_INSERT = 100_000
const [seed = 1, count = 0] = process.argv.slice(2).map(Number)
const events = loadEvents(seed)
const batches = Array.from({ length: Math.ceil(count / ROWS_PER_INSERT) }, () => {
  const lines = new Lines(400 * ROWS_PER_INSERT)
  for (const event of take(events, ROWS_PER_INSERT)) {
    encodeReport(
      { key: keyOf(event.threadId), receivedAtMs: Date.now(), imported: false, body: reportText(event) },
      lines,
    )
  }
  return lines.bytes()
})

const folder = temporaryFolder()
const session = new Session(folder)
for (const { statements } of readMigrations().slice(0, 2)) for (const statement of statements) session.query(statement)
const ms = await timeMs(async () => {
  for (const values of batches) await session.insert({ ...REPORTS, values, settings: { async_insert: 0 } })
})
session.close()
rmSync(folder, { recursive: true })
console.log((batches.length * ROWS_PER_INSERT * 1000) / ms)
