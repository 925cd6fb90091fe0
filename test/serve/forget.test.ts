import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it, onTestFinished } from 'vitest'
import { startClickHouseFront } from '../support/clickhouse-front.ts'
import { startCollector, temporaryFolder } from '../support/collector.ts'
import { runCommand } from '../support/command.ts'
import { wireReport } from '../support/reports.ts'
import { filesHolding } from '../support/traces.ts'

it("leaves nothing in the data folder's bytes or the rejections, whether or not the collector runs", async () => {
  const collector = await startCollector()
  onTestFinished(() => collector.stop())
  const { data } = collector
  const forget = (...args: string[]) => runCommand(['forget', '--data', data, ...args])
  const refuse = (body: string) => fetch(`${collector.url}/v1/reports`, { method: 'POST', body })
  const setAside = join(data, 'set-aside', 'damaged-journal.log')
  mkdirSync(join(data, 'set-aside'))
  writeFileSync(setAside, 'ad_id":"private-thread","ha\n"outcome":"ERR (no route to private-agent)"\n')
  await collector.post([
    wireReport('private-thread', 'bob', { outcome: 'ERR (private-thread-text)' }),
    wireReport('kept', 'private-agent', { outcome: 'ERR (private-agent-text)' }),
    wireReport('kept.0', 'alice'),
    wireReport('elder', 'alice'),
    wireReport('odd\u009b\u202e', 'alice', { parent_thread_id: 'elder' }),
  ])
  await refuse('{"thread_id":"private-thread","handler":')
  await refuse(
    JSON.stringify({ note: 'a private note '.repeat(30), handler: 'x'.repeat(3000), msg_id: 'private-thread' }),
  )
  await refuse('{"unrelated":1}')

  expect(await forget('private-thread')).toEqual({ code: 0, stdout: 'Reports removed: 1.\n', stderr: '' })
  expect(filesHolding(data, 'private-thread')).toEqual([])
  expect((await collector.get('/api/rejections')).rejections).toMatchObject([
    { excerpt: '{"unrelated":1}' },
    { excerpt: '' },
  ])

  expect((await forget('elder')).stderr).toMatch(/^Left: [ -~]+"odd[ -~]+\n$/)

  await collector.kill()
  expect(filesHolding(join(data, 'clickhouse'), 'private-agent')).not.toEqual([])
  expect(await forget('--handler', 'private-agent')).toEqual({
    code: 0,
    stdout: 'Reports removed: 1.\n',
    stderr: expect.stringMatching(
      /^Left: .*damaged-journal.log names it, until retention ends on \d{4}-\d\d-\d\d\.\n$/,
    ),
  })
  expect(filesHolding(data, 'private-')).toEqual([setAside])
})

it('says what a server keeps, and removes its own statements there unless it may not', async () => {
  const front = await startClickHouseFront()
  onTestFinished(() => front.close())
  const url = front.newUrl()
  const collector = await startCollector({ args: front.flags(url) })
  onTestFinished(() => collector.stop())
  const forget = (name: string) => runCommand(['forget', '--handler', name, '--data', collector.data])
  const statements = () => front.ask(url, 'SELECT command FROM system.mutations WHERE database = currentDatabase()')
  await collector.post([wireReport('m.0', 'first-agent'), wireReport('m', 'second-agent')])

  front.onQuery = (sql) => (sql.startsWith('KILL MUTATION') ? "SELECT throwIf(1, 'Not enough privileges')" : undefined)
  expect(await forget('first-agent')).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/query log.*\nLeft: system.mutations .*Not enough privileges/),
  })
  expect(await statements()).toContain('first-agent')

  front.onQuery = undefined
  expect(await forget('second-agent')).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^Left: .*query log.*\n$/),
  })
  expect(await statements()).not.toContain('-agent')
})

it('refuses a folder that is no data folder, and makes nothing there', async () => {
  const folder = temporaryFolder()
  onTestFinished(() => rmSync(folder, { recursive: true }))
  mkdirSync(join(folder, 'of-a-server', 'journal'), { recursive: true })
  const refusals: [string[], RegExp][] = [
    [['rebuild', '--data', folder], /no data folder/],
    [['forget', 'm', '--data', join(folder, 'typo'), '--clickhouse-url', 'http://127.0.0.1:1'], /no data folder/],
    [['forget', 'm', '--data', join(folder, 'of-a-server')], /holds no store.*--clickhouse-url/],
  ]
  for (const [args, message] of refusals)
    expect(await runCommand(args)).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(message) })
  expect(readdirSync(folder, { recursive: true })).toEqual(['of-a-server', join('of-a-server', 'journal')])
})
