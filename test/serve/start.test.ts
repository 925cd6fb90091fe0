import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest'
import { startCollector, temporaryFolder, type Collector } from '../support/collector.ts'
import { runCommand } from '../support/command.ts'
import { wireReport } from '../support/reports.ts'

const folder = temporaryFolder()
let running: Collector
beforeAll(
  async () =>
    void (running = await startCollector({ args: ['--stall-after', 'isue-credential=1h', '--memory-limit', '512MB'] })),
)
afterAll(async () => {
  await running.stop()
  rmSync(folder, { recursive: true })
})

async function expectRefusal(args: string[], message: RegExp) {
  const { code, stdout, stderr } = await runCommand(args)
  expect({ code, stdout, lines: stderr.split('\n') }).toEqual({
    code: 1,
    stdout: '',
    lines: [expect.stringMatching(message), ''],
  })
}

it('says in one line that the port is taken', async () => {
  await expectRefusal(
    ['serve', '--port', new URL(running.url).port, '--data', join(folder, 'a')],
    /^didtrace: Port \d+ .* already in use/,
  )
})

it('says in one line that the data folder is in use, and leaves its holder working', async () => {
  await expectRefusal(['serve', '--port', '0', '--data', running.data], /data folder .* is in use/)
  await running.post(wireReport('m', 'bob'))
  expect((await running.settle()).reports).toBe(1)
})

it('says in one line that the data folder cannot be written', async () => {
  writeFileSync(join(folder, 'file'), '')
  await expectRefusal(
    ['serve', '--port', '0', '--data', join(folder, 'file', 'data')],
    /Cannot write to the data folder/,
  )
})

it('refuses a journal from a newer version, and touches nothing', async () => {
  const data = join(folder, 'future')
  mkdirSync(join(data, 'journal'), { recursive: true })
  writeFileSync(join(data, 'journal', '0000000001.v2'), '')
  await expectRefusal(['serve', '--port', '0', '--data', data], /newer didtrace/)
  expect(readdirSync(data, { recursive: true })).toEqual(['journal', join('journal', '0000000001.v2')])
})

it('warns of a misspelt protocol, and serves all the same', () => {
  expect(running.output()).toMatch(/"level":"warn".*isue-credential.*nearest name is \\"issue-credential/)
})

it('warns of a memory limit that is too low for load', () => {
  expect(running.output()).toMatch(/"level":"warn".*memory limit is under 2 GiB/)
})

it('does not make a data folder in order to rebuild it', async () => {
  await expectRefusal(['rebuild', '--data', join(folder, 'mistyped')], /no data folder/)
  expect(existsSync(join(folder, 'mistyped'))).toBe(false)
})

it('does not let a command that names one store act on another', async () => {
  await expectRefusal(
    ['forget', 'm', '--data', running.data, '--clickhouse-url', running.url],
    /works on another store/,
  )
})

it('stores what it holds on SIGTERM, logs JSON, and can be maintained while stopped', async () => {
  const collector = await startCollector()
  await collector.post([wireReport('kept', 'bob'), wireReport('dropped', 'bob')])
  await collector.kill('SIGTERM')
  expect(collector.process.exitCode).toBe(0)
  expect(readdirSync(join(collector.data, 'journal'))).toEqual([])
  expect(
    collector
      .output()
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).level),
  ).toEqual(['info', 'info', 'info'])

  expect(await runCommand(['forget', 'dropped', '--data', collector.data])).toMatchObject({
    code: 0,
    stdout: 'Reports removed: 1.\n',
  })
  expect(await runCommand(['rebuild', '--data', collector.data])).toMatchObject({
    code: 0,
    stdout: 'Rebuilt. Threads: 1. Reports: 1.\n',
  })
  const again = await collector.restart()
  onTestFinished(() => again.stop())
  expect((await again.get('/api/threads')).threads).toMatchObject([{ id: 'kept' }])
})

it('stores nothing that comes on its standard input, and does not wait for it', async () => {
  const before = await running.settle()
  // The collector has closed its end, so the write fails.
  running.process.stdin?.on('error', () => {}).write('not a row of any table\n'.repeat(100))
  await running.post(wireReport('after-input', 'bob'))
  await expect
    .poll(() => running.get('/api/stats'), { timeout: 15_000 })
    .toMatchObject({ reports: before.reports + 1, backlog: 0 })
  expect(await running.get('/readyz')).toMatchObject({ ready: true, warnings: [] })
  expect(running.output()).not.toContain('"level":"error"')
})
