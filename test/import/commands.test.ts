import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { appendFileSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { gzipSync } from 'node:zlib'
import { createTransport } from 'nodemailer'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { Tracer } from '../../agent-plugin/node/src/index.ts'
import { command, startCollector, temporaryFolder, type Collector } from '../support/collector.ts'
import { runCommand } from '../support/command.ts'
import { wireReport } from '../support/reports.ts'
import { cleanReports, logLine, ndjson, savedFiles, zipOf } from '../support/saved-files.ts'

const folder = temporaryFolder()
let collector: Collector
let flags: string[]

beforeAll(async () => {
  collector = await startCollector({ readToken: 'read', args: ['--ingest-token', 'write', '--smtp-port', '0'] })
  flags = ['--url', collector.url, '--read-token', 'read', '--ingest-token', 'write']
})

afterAll(async () => {
  await collector.stop()
  rmSync(folder, { recursive: true })
})

function save(name: string, content: string | Buffer): string {
  writeFileSync(join(folder, name), content)
  return join(folder, name)
}

function start(args: string[]) {
  const env = {
    ...process.env,
    DIDTRACE_URL: collector.url,
    DIDTRACE_READ_TOKEN: 'read',
    DIDTRACE_INGEST_TOKEN: 'write,old',
  }
  const child = spawn(process.execPath, [command, ...args], { env })
  onTestFinished(() => void child.kill('SIGKILL'))
  return child
}

/** An old, unfinished send is stalled as history, and pending when it has just been heard of live. */
const sendLine = (id: string): string => `${logLine(wireReport(`${id}.0`, 'alice', { outcome: 'PEND (sending)' }))}\n`
const statusOf = (id: string): Promise<string> => collector.get(`/api/threads/${id}`).then(({ status }) => status)

describe('import', () => {
  it('counts a report once, in whichever files and bodies it comes, and has it readable when it ends', async () => {
    const files = Object.values(savedFiles)
    const paths = files.map((file, index) => save(`saved-${index}`, index % 2 ? gzipSync(file) : file))
    const { code, stdout } = await runCommand(['import', ...paths, ...flags])
    expect(code).toBe(0)
    expect(stdout).toMatch(new RegExp(`^${files.length * 3} reports read; \\d+ lines held none; 0 looked like`))
    expect(await collector.get('/api/threads/offer')).toMatchObject({ reportCount: cleanReports.length })

    for (const file of files) {
      const response = await fetch(`${collector.url}/t/write/`, { method: 'POST', body: Buffer.from(file) })
      expect(await response.json()).toMatchObject({ accepted: cleanReports.length })
    }
    await collector.settle()
    expect(await collector.get('/api/threads/offer')).toMatchObject({ reportCount: cleanReports.length })
  })

  it('names the lines that could not be read, here or by the collector, with no escape code', async () => {
    const tooLong = ndjson([{ msg_id: 'x'.repeat(3000), handler: 'h' }])
    const path = save('\x1b[2Jodd.log', `Starting\n${tooLong}${sendLine('kept')}${sendLine('cut').slice(0, -20)}`)
    const { code, stdout } = await runCommand(['import', path, '--url', collector.url.replace('//', '//u:write@')])
    expect(code).toBe(0)
    expect(stdout.split('\n')).toEqual([
      '1 report read; 1 line held none; 2 looked like reports and could not be read:',
      expect.stringMatching(/\\u001b\[2Jodd.log line 2: msg_id is over the limit/),
      expect.stringMatching(/line 4: The JSON is cut off/),
      '',
    ])
  })

  it('reads a folder and the zip in it, each file once, and says what it saw in those that gave nothing', async () => {
    mkdirSync(join(folder, 'export/day'), { recursive: true })
    symlinkSync('..', join(folder, 'export/day/up'))
    symlinkSync('a.log', join(folder, 'export/day/latest.log'))
    save('export/day/a.log', sendLine('in-folder'))
    save('export/.hidden', sendLine('hidden'))
    save('export/b.zip', zipOf({ 'b.log': sendLine('in-zip'), 'hosts.csv': 'Host;Zone\nweb;eu\n' }))
    const { code, stdout } = await runCommand(['import', join(folder, 'export'), ...flags])
    expect([code, ...stdout.trimEnd().split('\n')]).toEqual([
      0,
      expect.stringMatching(/^2 reports read/),
      expect.stringMatching(/b.zip\/hosts.csv: No report. It holds a table with the columns Host, Zone/),
    ])
    expect([await statusOf('in-folder'), await statusOf('in-zip')]).toEqual(['stalled', 'stalled'])
  })

  it.each([
    ['an empty folder', () => [mkdirSync(join(folder, 'empty'), { recursive: true })!, ...flags], /no file in/],
    ['a missing file', () => [join(folder, 'absent.log'), ...flags], /absent.log: no such file/],
    ['a file with no report', () => [save('quiet.log', 'Starting\n'), ...flags], /No report was found/],
    ['a missing token', () => [save('a.log', sendLine('a')), '--url', collector.url], /Set --ingest-token/],
  ])('fails with one line for %s', async (_name, args, message) => {
    const { code, stderr } = await runCommand(['import', ...args()])
    expect([code, stderr.trimEnd().split('\n')]).toEqual([1, [expect.stringMatching(message)]])
  })

  it('follows a file: what it held is history, and what comes later is live', async () => {
    const path = save('followed.log', sendLine('before'))
    const child = start(['import', '--follow', path])
    await expect.poll(() => statusOf('before')).toBe('stalled')
    appendFileSync(path, sendLine('after'))
    await expect.poll(() => statusOf('after')).toBe('pending')
    child.kill('SIGINT')
    expect(await Promise.all([text(child.stdout), once(child, 'exit')])).toEqual([
      expect.stringMatching(/^2 reports read/),
      [0, null],
    ])
  })

  it('follows a pipe, whose history ends at the first lull', async () => {
    const child = start(['import', '--follow', '-'])
    child.stdin.write(sendLine('piped-before'))
    await expect.poll(() => statusOf('piped-before')).toBe('stalled')
    child.stdin.write(sendLine('piped-after'))
    await expect.poll(() => statusOf('piped-after')).toBe('pending')
    child.kill('SIGTERM')
    expect(await once(child, 'exit')).toEqual([0, null])
  })
})

describe('export', () => {
  it('gives what another collector imports and exports unchanged', async () => {
    const id = 'a/b ü?#%'
    const untimed = `{"msg_id":"untimed","thread_id":${JSON.stringify(id)},"serial":12345678901234567890}\n`
    await runCommand(['import', '-', ...flags], ndjson([wireReport(id, 'bob', { host: 'eu-1' })]) + untimed)
    const { stdout } = await runCommand(['export', id, ...flags])
    expect(stdout).toContain('12345678901234567890,"_received_at"')

    const other = await startCollector()
    onTestFinished(() => other.stop())
    await runCommand(['import', '-', '--url', other.url], stdout)
    const again = await runCommand(['export', '--url', other.url])
    expect(again.stdout.split('\n').sort()).toEqual(stdout.split('\n').sort())
  })

  it('ends quietly when its reader goes away', async () => {
    await runCommand(['import', '-', ...flags], sendLine('unread'))
    const child = start(['export'])
    child.stdout.destroy()
    expect(await Promise.all([text(child.stderr), once(child, 'exit')])).toEqual(['', [0, null]])
  })
})

describe('show', () => {
  it('prints a timeline, or the API’s JSON, and lets no control character through', async () => {
    const report = wireReport('shown', 'eve\x1b]0;x\x07\x9b\u202e', { outcome: 'ERR (\x1b[2J\r\nOK)' })
    await runCommand(['import', '-', ...flags], ndjson([report]))
    const [plain, json] = await Promise.all(
      [[], ['--json']].map((more) => runCommand(['show', 'shown', ...more, ...flags])),
    )
    expect(plain!.stdout).toMatch(/^ERROR[^]*receive +eve\\u001b/)
    expect(JSON.parse(json!.stdout)).toEqual(await collector.get('/api/threads/shown'))
    expect((plain!.stdout + json!.stdout).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u)
  })

  it('says so when no thread has the id', async () => {
    expect(await runCommand(['show', 'absent', ...flags])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('"absent"'),
    })
  })
})

it('shows a report that the plugin mailed in its thread', async () => {
  const port = Number(/"smtpPort":(\d+)/.exec(collector.output())?.[1])
  const target = 'mailto:reports+write@example.org'
  const mail = createTransport({ host: '127.0.0.1', port }, { from: 'bob@example.org' })
  const tracer = new Tracer({ handler: 'bøb', allow: [target], mail })
  onTestFinished(() => tracer.shutdown())
  const ping = { '@id': 'mailed-ping', '@type': 'https://didcomm.org/trust_ping/1.0/ping', '~trace': target }
  await tracer.receiving(ping).run(async () => {})
  await expect
    .poll(() => collector.get('/api/threads/mailed-ping'))
    .toMatchObject({ messages: [{ name: 'ping', hops: [{ kind: 'receive', handler: 'bøb', outcome: 'OK' }] }] })
})
