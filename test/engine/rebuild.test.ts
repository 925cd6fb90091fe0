import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it, onTestFinished } from 'vitest'
import { reconstructionHash } from '../../scripts/build-collector.ts'
import { temporaryFolder } from '../support/collector.ts'
import { startTestEngine } from '../support/engine.ts'
import { wireReport } from '../support/reports.ts'

it('gives a build another hash when any step from report to row changes, but not for a comment', () => {
  const root = temporaryFolder()
  onTestFinished(() => rmSync(root, { recursive: true }))
  for (const name of ['protocol', 'collector', 'tsconfig.json']) cpSync(name, join(root, name), { recursive: true })
  const hashAfter = (path: string, line: string): string => {
    appendFileSync(join(root, path), `${line}\n`)
    return reconstructionHash(root)
  }
  const first = hashAfter('collector/reconstruct/reconstruct.ts', '// A comment.')
  const built = readdirSync('dist').filter((name) => name.endsWith('.js'))
  expect(built.some((name) => readFileSync(join('dist', name), 'utf8').includes(first))).toBe(true)

  const steps = [
    'protocol/read-report.ts',
    'protocol/catalogue/protocols/trust-ping.ts',
    'collector/reconstruct/filing.ts',
    'collector/reconstruct/findings/retried.ts',
    'collector/threads/graph/id-graph.ts',
    'collector/threads/graph/choose-reports.ts',
    'collector/threads/table/thread-row.ts',
  ]
  expect(new Set([first, ...steps.map((path) => hashAfter(path, 'console.log()'))]).size).toBe(steps.length + 1)
})

it('makes again, by itself, the rows that code with another hash made', async () => {
  const engine = await startTestEngine({})
  onTestFinished(() => engine.stop())
  const { store } = engine
  const status = async () => (await engine.get('/api/threads')).threads[0].status
  await engine.post([wireReport('m.0', 'alice'), wireReport('m', 'bob')])
  await store.writes.command(
    "INSERT INTO threads SELECT * REPLACE (version + 1 AS version, 'error' AS quiet_status) FROM threads",
  )
  await expect.poll(() => store.loadState(store.reads, 'assembled-with')).toBeDefined()
  expect(await status()).toBe('error')

  const saved = await store.loadState<string>(store.reads, 'assembled-with')
  await store.saveState('assembled-with', saved?.replace(/^\w+/, 'earlier'))
  await engine.restart({})
  await expect.poll(status).toBe('ok')
})
