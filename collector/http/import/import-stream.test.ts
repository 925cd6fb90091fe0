import { PassThrough, Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { cleanReports, identityOf, logLine, ndjson, savedFiles, zipOf } from '../../../test/support/saved-files.ts'
import { importStream, readInto } from './import-stream.ts'
import { Importer } from './importer.ts'
import { MAX_HELD_ZIP_MIB } from './zip.ts'

async function run(...chunks: (string | Buffer)[]) {
  const reports: string[] = []
  const source = Readable.from(chunks.map((chunk) => Buffer.from(chunk)))
  const summary = await importStream(source, async (batch) => void reports.push(...batch))
  return { ...summary, identities: reports.map((json) => identityOf(JSON.parse(json))) }
}

async function notesOn(file: string | Buffer, encoding?: string): Promise<string[]> {
  const importer = new Importer(async () => {}, { encoding })
  await readInto(importer, Readable.from([Buffer.from(file)]))
  return importer.notes.map(({ text }) => text)
}

it.each(Object.entries(savedFiles))('imports %s, gzipped, with nothing unreadable', async (_name, file) => {
  const zipped = gzipSync(file)
  const result = await run(zipped.subarray(0, 1), zipped.subarray(1))
  expect(result).toMatchObject({ reports: 3, unreadable: [], identities: cleanReports.map(identityOf) })
})

it('gives the time that the reports span, if they have one', async () => {
  const lines = [
    { msg_id: 'b', handler: 'x', outcome: 'OK', str_time: '2020-01-02T00:00:09Z' },
    { msg_id: 'a', handler: 'x', outcome: 'OK', str_time: '2020-01-02T00:00:05Z', elapsed_milli: 2000 },
    { msg_id: 'c', handler: 'x', outcome: 'OK' },
  ].map((report) => JSON.stringify(report))
  expect(await run(lines.join('\n'))).toMatchObject({
    firstAt: '2020-01-02T00:00:03.000Z',
    lastAt: '2020-01-02T00:00:09.000Z',
  })
  expect(await run(lines[2]!)).not.toHaveProperty('firstAt')
})

it('counts the lines that hold no report, and names those that it cannot read', async () => {
  const line = logLine(cleanReports[0]!)
  const log = [
    'Starting',
    '',
    `{"a":1} ${line} done`,
    '{',
    '  "state": "done"',
    '}',
    'x {"msg_id":{},"handler":[1,2]}',
    line.slice(0, -30),
  ]
  expect(await run(log.join('\n'))).toMatchObject({
    reports: 1,
    otherLines: 4,
    unreadableCount: 2,
    unreadable: [
      { line: 7, reason: expect.stringContaining('msg_id must be text') },
      { line: 8, reason: expect.stringContaining('cut off') },
    ],
  })
})

it('names each cut line of a log whose lines are all indented', async () => {
  const line = ` acapy.events ${JSON.stringify(cleanReports[0])}`
  const log = [line.slice(40), line, ' Ready', line.slice(0, line.indexOf(',') + 1), line.slice(0, -9)]
  const { reports, otherLines, unreadable } = await run(log.join('\n'))
  expect([reports, otherLines, unreadable.map(({ line }) => line)]).toEqual([1, 1, [1, 4, 5]])
  expect(unreadable[1]!.reason).toContain('cut off')
})

it('counts every unreadable line, and lists the first hundred', async () => {
  const { unreadableCount, unreadable } = await run('{"msg_id":"x\n'.repeat(101))
  expect([unreadableCount, unreadable.length]).toEqual([101, 100])
})

it('gives the line of a report that the sink refuses', async () => {
  const source = Readable.from([Buffer.from(`\n${ndjson(cleanReports)}`)])
  const summary = await importStream(source, async () => [{ index: 1, reason: 'Too long.' }])
  expect(summary).toMatchObject({ reports: 2, unreadable: [{ line: 3, reason: 'Too long.' }] })
})

it('sends the start of a huge one-line list before it has read the end', async () => {
  const element = `${JSON.stringify(cleanReports[2])},`
  let produced = 0
  let sent = 0
  let furthestAhead = 0
  async function* list(): AsyncGenerator<Buffer> {
    yield Buffer.from('[')
    for (; produced < 60_000; produced += 100) {
      furthestAhead = Math.max(furthestAhead, produced - sent)
      yield Buffer.from(element.repeat(100))
    }
    yield Buffer.from(']')
  }
  const summary = await importStream(list(), async (batch) => void (sent += batch.length))
  expect(summary).toMatchObject({ reports: 60_000, otherLines: 0, unreadableCount: 0 })
  expect(furthestAhead).toBeLessThan(15_000)
})

it('reads a long response whole if it may, and otherwise says that it could not', async () => {
  const rows = Array.from({ length: 1200 }, (_, index) => [`m${index}`, 'alice', 'x'.repeat(1000)])
  const response = JSON.stringify({ columns: ['msg_id', 'handler', 'outcome'], rows }, null, 2)
  const importer = new Importer(async () => {}, { maxValueLength: 2 * response.length })
  await readInto(importer, Readable.from([Buffer.from(response)]))
  expect(importer).toMatchObject({ summary: { reports: rows.length, unreadableCount: 0 }, notes: [] })
  expect(await notesOn(response)).toEqual([expect.stringContaining('piece by piece')])
})

it('sends what a pipe has given while the pipe stays open', async () => {
  const pipe = new PassThrough()
  pipe.write(ndjson(cleanReports))
  expect(await importStream(pipe, async () => void pipe.end())).toMatchObject({ reports: 3 })
})

it('keeps all that comes before the cut in gzip data, and says that it is cut', async () => {
  const zipped = gzipSync(ndjson(Array(2000).fill(cleanReports[0])))
  const { reports, unreadable } = await run(zipped.subarray(0, -4))
  expect(reports).toBe(2000)
  expect(unreadable).toEqual([{ line: 2000, reason: expect.stringContaining('gzip data is cut off') }])
})

it('reads each file of a zip in its own format, and names the file of each fault', async () => {
  const zip = zipOf({
    'logs/': '',
    'logs/a.csv': savedFiles['a Kibana CSV export']!,
    '/var/log/b.log.gz': gzipSync(savedFiles['a log from PowerShell']!),
    '__MACOSX/logs/._a.csv': '\0\x05\x16\x07',
    'cut.log': `\n${logLine(cleanReports[0]!).slice(0, -9)}`,
    'inner.zip': zipOf({ a: 'b' }),
    'readme.txt': 'Exported on Monday',
  })
  expect(await run(zip)).toMatchObject({
    identities: [...cleanReports, ...cleanReports].map(identityOf),
    unreadable: [
      { line: 2, reason: expect.stringMatching(/^cut.log: .*cut off/) },
      { line: 1, reason: expect.stringMatching(/^inner.zip: .*inside a zip/) },
    ],
    notes: [
      expect.stringMatching(/^cut.log/),
      'readme.txt: No report. It holds text that starts "Exported on Monday".',
    ],
  })
})

it('reads on past a damaged file in a zip', async () => {
  const zip = zipOf({ 'a.log': ndjson(cleanReports), 'b.log': ndjson(cleanReports) })
  zip.fill(0xff, 35, 45)
  expect(await run(zip)).toMatchObject({
    reports: 3,
    unreadable: [{ reason: expect.stringMatching(/^a.log.*damaged/) }],
  })
})

it.each<[string, () => Buffer[], string]>([
  ['a workbook', () => [zipOf({ '[Content_Types].xml': '<a/>', 'xl/workbook.xml': '<a/>' })], 'as CSV'],
  ['a zip that is cut off', () => [zipOf({ a: 'b' }).subarray(0, -9)], 'cut off'],
  ['an empty zip', () => [zipOf({})], 'no file'],
  ['a wrong checksum', () => [zipOf({ a: 'b' }, 1)], 'checksum'],
  ['a zip too large to hold', () => [zipOf({ a: 'b' }), Buffer.alloc(MAX_HELD_ZIP_MIB * 2 ** 20)], 'Give its path'],
])('says what is wrong with %s', async (_name, chunks, reason) => {
  expect((await run(...chunks())).unreadable).toEqual([{ line: 1, reason: expect.stringContaining(reason) }])
})

it.each([
  ['Date,Host,Content\n10:00,h,Started\n', 'a table with the columns Date, Host, Content'],
  ['[{"line":"Started","labels":{"app":"a"}}]', 'JSON with the fields line, labels, app'],
  ['10:00, GET http://u:secret@h/\n', 'text that starts "10:00, GET http://***@h/"'],
  ['\x7fELF\x02\x01\x01\x03', 'binary data'],
  ['', 'nothing'],
])('says what it saw in %j, which holds no report', async (file, seen) => {
  expect((await run(file)).notes).toEqual([`No report. It holds ${seen}.`])
})

it('passes on a fault of the sink or of the source', async () => {
  const source = () => Readable.from([gzipSync(ndjson(cleanReports))])
  await expect(importStream(source(), () => Promise.reject(new Error('full')))).rejects.toThrow('full')
  await expect(
    importStream(
      source().map(() => Promise.reject(new Error('gone'))),
      async () => {},
    ),
  ).rejects.toThrow('gone')
})

it('says what it had to assume, and nothing otherwise', async () => {
  const cyrillic = Buffer.from('{"msg_id":"\xc0"}', 'latin1')
  expect(await notesOn(cyrillic)).toEqual([expect.stringContaining('Windows-1252')])
  expect(await notesOn(cyrillic, 'windows-1251')).toEqual([])
  expect(await notesOn('msg_id,str_time\na,"Mar 1, 2026 @ 10:00:00.000"')).toEqual([
    expect.stringContaining('read as UTC'),
  ])
  expect(await notesOn('msg_id,str_time\na,01/03/2026 10:00')).toEqual([
    expect.stringMatching(/line 2.*str_time.*01\/03/),
  ])
  expect(await notesOn('msg_id;elapsed_milli\na;1.250')).toEqual([expect.stringContaining('read as 1250')])
  expect(await notesOn('{"__CURSOR":"s=1","MESSAGE":null}')).toEqual([expect.stringContaining('--all')])
  expect(await notesOn(savedFiles['a Kibana CSV export']!)).toEqual([])
})
