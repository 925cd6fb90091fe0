import { crc32, deflateRawSync } from 'node:zlib'
import { reportIdentity } from '../../protocol/identity.ts'
import { readReport } from '../../protocol/read-report.ts'
import { T0, wireReport } from './reports.ts'

type Fields = Record<string, unknown>

/** Reports with what tends to get lost on the way: accents, quotes, braces, a large number, a field of a vendor's. */
export const cleanReports: Fields[] = [
  wireReport('offer.0', 'Zoë’s café', { timestamp: T0 / 1000 }),
  wireReport('offer.1', 'relay', {
    atMs: 250,
    timestamp: T0 / 1000 + 0.25,
    elapsedMs: 1250,
    outcome: 'ERR (no "route"; {key}, \\)',
  }),
  wireReport('offer', 'bob', { atMs: 1500, timestamp: T0 / 1000 + 1.5, vendor: { build: 7, beta: true } }),
]

/** What the collector takes a report to be; two with the same identity count once. */
export function identityOf(value: unknown): string {
  const read = readReport(value)
  return 'report' in read ? reportIdentity(read.report) : read.reason
}

export function logLine(report: Fields): string {
  return `2026-03-01 10:00:00,250 acapy_agent.utils.tracing INFO  acapy.events ${JSON.stringify(report)}`
}

export function ndjson(values: unknown[]): string {
  return values.map((value) => `${JSON.stringify(value)}\n`).join('')
}

export function flatten(fields: Fields, prefix = ''): [string, unknown][] {
  return Object.entries(fields).flatMap(([name, value]): [string, unknown][] =>
    typeof value === 'object' ? flatten(value as Fields, `${prefix}${name}.`) : [[prefix + name, value]],
  )
}

export function csv(documents: Fields[], delimiter = ',', empty = '-'): string {
  const rows = documents.map((document) => new Map(flatten(document)))
  const columns = [...new Set(rows.flatMap((row) => [...row.keys()]))]
  const quoted = (cell: unknown): string =>
    /^[\w-]*$/.test(`${cell}`) ? `${cell}` : `"${`${cell}`.replaceAll('"', '""')}"`
  const table = [columns, ...rows.map((row) => columns.map((name) => row.get(name) ?? empty))]
  return table.map((cells) => `${cells.map(quoted).join(delimiter)}\r\n`).join('')
}

/** A zip of these files. `checksum` takes the place of each file's own. */
export function zipOf(files: Record<string, string | Buffer>, checksum?: number): Buffer {
  const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer)
  const halves = (...values: number[]): Buffer => Buffer.from(Uint16Array.from(values).buffer)
  let body = Buffer.alloc(0)
  let index = Buffer.alloc(0)
  for (const [path, content] of Object.entries(files)) {
    const [name, bytes] = [Buffer.from(path), Buffer.from(content)]
    const packed = deflateRawSync(bytes)
    const sizes = words(checksum ?? crc32(bytes), packed.length, bytes.length)
    const header = [halves(20, 0x800, 8, 0, 33), sizes, halves(name.length, 0)]
    index = Buffer.concat([
      index,
      words(0x02014b50),
      halves(20),
      ...header,
      halves(0, 0, 0),
      words(0, body.length),
      name,
    ])
    body = Buffer.concat([body, words(0x04034b50), ...header, name, packed])
  }
  const count = Object.keys(files).length
  return Buffer.concat([
    body,
    index,
    words(0x06054b50),
    halves(0, 0, count, count),
    words(index.length, body.length),
    halves(0),
  ])
}

function utf32(text: string): Buffer {
  return Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0) ?? 0).buffer)
}

const record = { thread_id: 'offer', state: 'offer-sent', role: 'issuer' }
const logLines = [
  'Starting agent',
  ...cleanReports.flatMap((report) => [logLine(report), `Webhook ${JSON.stringify(record)}`]),
]
const log = (change = (line: string): string => line): string => logLines.map((line) => `${change(line)}\n`).join('')
const pretty = (value: unknown): string => JSON.stringify(value, null, 2)

const shipped = cleanReports.map((report) => ({
  '@timestamp': '2026-03-02T00:00:00Z',
  '@version': '1',
  host: { ip: '10.0.0.7' },
  ...report,
}))
const hits = shipped.map((source, index) => ({ _index: 'trace', _id: `h${index}`, _score: 1, _source: source }))
const kibanaRows = shipped.map((source: Fields, index) => ({
  _id: `h${index}`,
  ...source,
  'handler.keyword': source.handler,
  elapsed_milli: Number(source.elapsed_milli).toLocaleString('en-US'),
  timestamp: Math.fround(Number(source.timestamp)).toLocaleString('en-US'),
  str_time: `Mar 1, 2026 @ 05:${String(source.str_time).slice(14, -1)}`,
}))

/** Each of these holds exactly `cleanReports`. */
export const savedFiles: Record<string, string | Buffer> = {
  NDJSON: ndjson(cleanReports),
  'a list on one line': JSON.stringify(cleanReports),
  'a pretty-printed list': pretty(cleanReports),
  'objects run together': cleanReports.map((report) => JSON.stringify(report)).join(''),
  'pretty-printed objects with CRLF': cleanReports.map(pretty).join('\n').replaceAll('\n', '\r\n'),
  'JSON pasted with no-break spaces': pretty(cleanReports).replaceAll('  ', '\xa0\xa0'),
  'JSON coloured by jq': pretty(cleanReports).replace(/^( +)("\w+")/gm, '$1\x1b[34;1m$2\x1b[0m'),
  'files with byte-order marks, joined': cleanReports.map((report) => `\ufeff${ndjson([report])}`).join(''),
  'a message that carries them': pretty({
    '@type': 'https://didcomm.org/trust_ping/1.0/ping',
    '~trace': { target: 'message', trace_reports: cleanReports },
  }),
  'a log': log(),
  'a log with pretty-printed records': log((line) => (line.startsWith('Webhook') ? pretty(record) : line)),
  'a log whose first line passes for a CSV header': `Message\n${log()}`,
  'a log from PowerShell': Buffer.from(`\ufeff${log().replaceAll('\n', '\r\n')}`, 'utf16le'),
  'a log in big-endian UTF-16 with no mark': Buffer.from(log(), 'utf16le').swap16(),
  'a log in UTF-32': utf32(`\ufeff${log()}`),
  'a log in Windows-1252': Buffer.from(log().replace('’', '\x92'), 'latin1'),
  'a UTF-8 log with one line of binary': Buffer.concat([Buffer.from('x\xff\xc3\n', 'latin1'), Buffer.from(log())]),
  'a log with CR alone': log().replaceAll('\n', '\r'),
  'a coloured Compose log': log((line) => `\x1b[36malice-1  |\x1b[0m \x1b[32m${line}\x1b[0m`),
  'a kubectl log': log((line) => `[pod/alice-7d9/agent] 2026-03-01T10:00:00.250000000Z ${line}`),
  'a log numbered by a process runner': log((line) => `[1] ${line}`),
  'a log of failed posts': cleanReports
    .map((report) => `ERROR Error logging trace target: http://c tag: t event: ${JSON.stringify(report)}\n`)
    .join(''),
  logfmt: log((line) => `level=info msg=${JSON.stringify(line)} pod=alice`),
  'Docker’s JSON log': ndjson(logLines.map((line) => ({ log: `\x1b[32m${line}\n`, stream: 'stderr', time: '2026' }))),
  'ACA-Py’s JSON log': ndjson(logLines.map((message) => ({ levelname: 'INFO', thread_id: 1402, message }))),
  'ACA-Py’s JSON log inside Docker’s': ndjson(
    logLines.map((message) => ({ log: ndjson([{ levelname: 'INFO', message }]), stream: 'stdout' })),
  ),
  'Logstash’s output': ndjson(shipped),
  'Elasticsearch hits': ndjson(hits),
  'an Elasticsearch response': pretty({ took: 3, hits: { total: { value: 3 }, hits } }),
  'hits with fields in place of a source': ndjson(
    hits.map(({ _source, ...hit }) => ({
      ...hit,
      fields: Object.fromEntries(flatten(_source).map(([name, value]) => [name, [value]])),
    })),
  ),
  'hits of log lines': JSON.stringify({
    hits: {
      hits: logLines.map((message) => ({
        _index: 'logs',
        _source: { '@timestamp': '2026', message, event: { original: message } },
      })),
    },
  }),
  'a Kibana CSV export': csv(kibanaRows),
  'a Kibana CSV export with semicolons': `\ufeff${csv(kibanaRows, ';')}`,
  'a Kibana CSV export of log lines': csv(
    logLines.map((message) => ({ '@timestamp': 'Mar 1, 2026 @ 10:00:00.000', message })),
  ),
  'CSV exports with other columns, joined': cleanReports.map((report) => csv([report])).join(''),
  'a sheet with a title, an empty row and a total': `Trace, March\n\n${csv(cleanReports, '\t', '')}\t\t\nTotal\t\t\t\t\t\t1250\t\t\t\t\n`,
  'a German sheet': `sep=;\n${csv(
    cleanReports.map((report) => ({
      ...report,
      str_time: '01.03.2026 11:00',
      timestamp: Number(report.timestamp).toLocaleString('de-DE'),
      elapsed_milli: Number(report.elapsed_milli).toLocaleString('de-DE'),
    })),
    ';',
    '',
  )}`,
}
