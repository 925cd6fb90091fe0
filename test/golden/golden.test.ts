// Stored rows are made again only when their version changes. Each version has a file here that says what it means.
// If a test fails, raise the version and run it again, which writes that version's file. Then delete the old file.
import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { expect, it, onTestFinished } from 'vitest'
import { findingKindSchema } from '../../collector/base/finding-kinds.ts'
import { ROWS_VERSION } from '../../collector/threads/assemble/versions.ts'
import { rollups, selectRollup } from '../../collector/threads/totals/rollups.ts'
import { ROLLUPS_VERSION } from '../../collector/threads/totals/slices.ts'
import { startTestEngine } from '../support/engine.ts'
import { T0 } from '../support/reports.ts'

const digest = (value: unknown): string => createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 12)
const asFile = (lines: string[]): string => `${lines.sort().join('\n')}\n`

it('files reports and makes rows as ROWS_VERSION says', async () => {
  const engine = await startTestEngine({})
  onTestFinished(() => engine.stop())
  // Rows hold the time of receipt, so the reports are put in the store with one that is always the same.
  const receivedAtMs = T0 + 3_600_000
  await engine.restart({}, async () => {
    await engine.store.writes.command('TRUNCATE TABLE state')
    engine.clock.step(receivedAtMs + 1000 - engine.clock.now())
  })
  const bodies = readFileSync(new URL('reports.ndjson', import.meta.url), 'utf8')
    .trimEnd()
    .split('\n')
  await engine.store.writes.insert(
    'reports',
    bodies.map((body) => ({ key: 0, received_at: `${receivedAtMs / 1000}.000`, body })),
  )
  await engine.engine.leader!.rebuild()

  const { reads } = engine.store
  const rows = await reads.rows<{ id: string; quiet_status: string; finding_kinds: string[]; report_count: number }>(
    'SELECT * EXCEPT version FROM threads FINAL',
  )
  const filing = await reads.rows('SELECT key, body FROM reports ORDER BY key, body')
  const links = await reads.rows('SELECT DISTINCT key, mentioned_under FROM links ORDER BY key, mentioned_under')
  const events = await reads.rows<object>('SELECT DISTINCT * FROM pickup_events ORDER BY ALL')
  expect(filing).toHaveLength(bodies.length)
  expect(new Set(rows.flatMap((row) => row.finding_kinds))).toEqual(new Set(findingKindSchema.options))
  await expect(
    asFile([
      `(filing) ${digest(filing)}`,
      `(links) ${digest(links)}`,
      `(pickup events) ${digest(events)}`,
      ...rows.map((row) => [row.id, row.quiet_status, ...row.finding_kinds, digest(row)].join(' ')),
    ]),
  ).toMatchFileSnapshot(`rows-${ROWS_VERSION}.txt`)
})

it('adds up rows as ROLLUPS_VERSION says', async () => {
  const lines = rollups.map((rollup) => {
    const sql = `${selectRollup(rollup, { ms: '0', id: '0' }, '1')} ${rollup.merged}`
    return `${rollup.table} ${digest(sql.replace(/\s+/g, ' '))}`
  })
  await expect(asFile(lines)).toMatchFileSnapshot(`rollups-${ROLLUPS_VERSION}.txt`)
})
