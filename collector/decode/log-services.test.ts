import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { T0, wireReport } from '../../test/support/reports.ts'
import { csv, flatten, identityOf, logLine, ndjson } from '../../test/support/saved-files.ts'
import { decodeBody } from './body.ts'
import { Decoder } from './decoder.ts'

type Fields = Record<string, unknown>

const timed = (atMs: number): Fields => ({ atMs, timestamp: (T0 + atMs) / 1000 })
const reports: Fields[] = [
  wireReport('offer.0', 'Zoë', { ...timed(125), tags: { ticket: 'HELP-12' }, outcome: 'PEND (retrying)' }),
  // A second try, which differs from the first in nothing but its time.
  wireReport('offer.0', 'Zoë', { ...timed(1125), tags: { ticket: 'HELP-12' }, outcome: 'PEND (retrying)' }),
  wireReport('offer', 'bob', { ...timed(3750), elapsedMs: 1250, outcome: 'ERR (no "route"; {key}, \\)', attempt: 2 }),
]
const STAMP = '2026-03-01T10:00:09.000Z'
const json = (value: unknown): string => JSON.stringify(value)
const pretty = (value: unknown): string => JSON.stringify(value, null, 2)
const lines = ['Starting, with no handler', ...reports.map(logLine), 'Traceback:\n  File "a.py", line 1']
const each = <Made>(make: (report: Fields) => Made): Made[] => reports.map(make)

/** A report's fields as a service's parser gives them: flat, and all text. */
function parsed(report: Fields, rename = (name: string): string => name): Fields {
  return Object.fromEntries(flatten(report).map(([name, value]) => [rename(name), String(value)]))
}
const labels = (report: Fields): Fields => ({ app: 'a', ...parsed(report, (name) => name.replace(/\W/g, '_')) })
const pairs = (fields: Fields): Fields[] => Object.entries(fields).map(([field, value]) => ({ field, value }))

function anyValue(value: unknown): Fields {
  if (typeof value === 'object') return { kvlistValue: { values: attributes(value as Fields) } }
  if (typeof value === 'string') return { stringValue: value }
  return Number.isInteger(value) ? { intValue: String(value) } : { doubleValue: value }
}
const attributes = (fields: Fields): Fields[] =>
  Object.entries(fields).map(([key, value]) => ({ key, value: anyValue(value) }))
const otlp = (logRecords: Fields[]): string =>
  json({
    resourceLogs: [{ resource: { attributes: attributes({ 'service.name': 'a' }) }, scopeLogs: [{ logRecords }] }],
  })

function table(records: Fields[]): { names: string[]; rows: unknown[][] } {
  const names = [...new Set(records.flatMap(Object.keys))]
  return { names, rows: records.map((record) => names.map((name) => record[name] ?? null)) }
}
function azure(records: Fields[]): string {
  const { names, rows } = table(records)
  return json({ tables: [{ name: 'PrimaryResult', columns: names.map((name) => ({ name, type: 'string' })), rows }] })
}
const splunk = each((report) => ({ _raw: json(report), _time: STAMP, host: 'h', index: 'main', ...parsed(report) }))

/** Exports in the shapes that the services document. Each holds exactly `reports`. */
const exported: Record<string, string> = {
  'CSV with lines in a column of any name': csv(
    lines.map((Inhalt) => ({ Datum: STAMP, Inhalt, Dienst: 'a' })),
    ';',
  ),
  'CSV with no header': csv(lines.map((line) => ({ at: STAMP, line }))).replace(/.*\r\n/, ''),
  'CSV of pretty-printed reports': csv(each((report) => ({ entry: pretty(report) }))),
  'CSV of JSON logs': csv(lines.map((message) => ({ entry: json({ level: 'info', message }) }))),
  'CSV of logfmt': csv(lines.map((line) => ({ entry: `level=info msg=${json(line)}` }))),
  'CSV with a logger’s own handler and thread': csv(lines.map((body) => ({ timestamp: STAMP, thread_id: 1402, body }))),
  'CSV whose times were cut to the minute': csv(each((report) => ({ ...report, str_time: '2026-03-01 10:00' }))),
  'CSV whose times were cut to mm:ss.0': csv(each((report) => ({ ...report, str_time: '00:01.1' }))),
  'CloudWatch events': pretty({ events: lines.map((message) => ({ timestamp: T0, message, eventId: '1' })) }),
  'Logs Insights with lines and fields': pretty({
    results: each((report) => pairs({ '@timestamp': STAMP, '@message': json(report), ...parsed(report), '@ptr': 'C' })),
  }),
  'Logs Insights with fields alone': json({
    results: each((report) => pairs({ '@timestamp': STAMP, ...parsed(report), '@ptr': 'C' })),
  }),
  'Cloud Logging JSON': pretty(each((jsonPayload) => ({ insertId: 'i', jsonPayload, timestamp: STAMP }))),
  'Cloud Logging CSV': csv(
    [
      { textPayload: 'Starting' },
      { textPayload: logLine(reports[0]!) },
      ...each((jsonPayload) => ({ jsonPayload })).slice(1),
    ].map((entry) => ({ insertId: 'i', ...entry, 'resource.type': 'k8s_container', timestamp: STAMP })),
    ',',
    '',
  ),
  'Datadog CSV of attributes': csv(
    each((report) => ({ Date: STAMP, Host: 'h', ...parsed(report, (name) => `@${name}`), Content: '' })),
  ),
  'Elasticsearch hits with source, fields and highlights': ndjson(
    each((report) => ({
      _index: 'i',
      _source: { '@timestamp': STAMP, ...report },
      fields: { msg_id: [report.msg_id], handler: [report.handler] },
      highlight: { msg_id: ['<em>offer</em>'], handler: ['<em>x</em>'] },
    })),
  ),
  'Filebeat with the line and its parse': ndjson(
    each((report) => ({ '@timestamp': STAMP, json: report, message: json(report) })),
  ),
  'Graylog CSV with a short and a full message': csv(
    each((report) => ({ source: 'h', message: `${logLine(report).slice(0, 200)}...`, full_message: logLine(report) })),
  ),
  'Graylog search with fields alone': json({
    messages: each((report) => ({
      message: {
        ...report,
        _id: 'x',
        timestamp: STAMP,
        source: 'h',
        streams: ['1'],
        gl2_message_id: 'g',
        message: 'trace',
      },
      index: 'graylog_0',
    })),
  }),
  GELF: ndjson(each((report) => ({ version: '1.1', host: 'h', ...parsed(report, (name) => `_${name}`) }))),
  'Sumo Logic messages': json({
    fields: [{ name: '_raw', fieldType: 'string' }],
    messages: each((report) => ({ map: { _messagetime: String(T0), _raw: logLine(report), ...parsed(report) } })),
  }),
  'New Relic results': json({
    results: each((report) => ({ ...parsed(report), 'newrelic.source': 'api.logs', hostname: 'h', messageId: 'm' })),
  }),
  'a Papertrail archive': reports.map((report) => `1\t${STAMP}\tweb\tUser\tInfo\tagent\t${logLine(report)}\n`).join(''),
  'Fluent Bit with the line and merged fields': ndjson(
    each((report) => ({ date: T0 / 1000, log: `${json(report)}\n`, stream: 'stdout', ...report })),
  ),
  'Fluent Bit with the line and a parse under a key': ndjson(
    each((report) => ({ log: json(report), log_processed: report })),
  ),
  'Fluent Bit with fields alone': ndjson(
    each((report) => ({ date: T0 / 1000, stream: 'stdout', _p: 'F', ...report, kubernetes: { pod_name: 'p' } })),
  ),
  Vector: ndjson(each((report) => ({ file: '/a.log', host: 'h', source_type: 'file', ...report }))),
  'Loki’s query API with parsed labels': json({
    data: { result: each((report) => ({ stream: labels(report), values: [[`${T0}000000`, json(report)]] })) },
  }),
  'Loki’s query API with a few fields as labels': json({
    data: {
      result: [reports.slice(0, 2), reports.slice(2)].map((group) => ({
        stream: { handler: group[0]!.handler, outcome: group[0]!.outcome },
        values: group.map((report) => [`${T0}000000`, logLine(report)]),
      })),
    },
  }),
  logcli: ndjson(each((report) => ({ labels: labels(report), line: json(report), timestamp: STAMP }))),
  'Grafana CSV with parsed labels': csv(each((report) => ({ labels: json(labels(report)), Line: json(report) }))),
  'a Grafana data frame': json({ data: { values: [each(labels), each(() => T0), each(json)] } }),
  'Splunk JSON': ndjson(splunk.map((result) => ({ preview: false, result }))),
  'Splunk CSV': csv(splunk, ',', ''),
  'Splunk rows': json({ fields: table(splunk).names, rows: table(splunk).rows }),
  'Splunk with each field twice and no line': ndjson(
    each((report) => ({
      _time: STAMP,
      sourcetype: '_json',
      ...Object.fromEntries(flatten(report).map(([name, value]) => [name, [String(value), String(value)]])),
    })),
  ),
  'Azure rows of lines': azure(lines.map((LogMessage) => ({ TimeGenerated: STAMP, LogMessage }))),
  'Azure rows of typed columns': azure(
    each((report) => ({ TimeGenerated: STAMP, Type: 'Trace_CL', ...parsed(report, (name) => `${name}_s`) })),
  ),
  'OTLP with lines': otlp(lines.map((line) => ({ body: anyValue(line) }))),
  'OTLP with a map for a body': otlp(each((report) => ({ body: anyValue(report) }))),
  'OTLP with attributes': otlp(
    each((report) => ({ body: anyValue('trace'), attributes: attributes({ ...report, 'log.file.name': 'a.log' }) })),
  ),
  'OTLP with lines and attributes': otlp(
    each((report) => ({ body: anyValue(json(report)), attributes: attributes({ ...report, region: 'eu' }) })),
  ),
  'journald with coloured lines': lines
    .map((line) => pretty({ __CURSOR: 's=1', MESSAGE: [...Buffer.from(`\x1b[32m${line}\x1b[0m`)] }))
    .join('\n'),
}

/** The identity of each report in a body, or why one can't be read. */
function read(body: string): string[] {
  const candidates = decodeBody(Buffer.from(body))
  return candidates.map((found) => ('json' in found ? identityOf(JSON.parse(found.json)) : found.reason))
}

it.each(Object.entries(exported))('reads %s as the reports of the plain log', (_name, file) => {
  expect(read(file)).toEqual(reports.map(identityOf))
  // `import` posts what it found, and the collector decodes that again.
  const texts = decodeBody(Buffer.from(file)).map((found) => ('json' in found ? found.json : ''))
  expect(read(texts.join('\n'))).toEqual(reports.map(identityOf))
})

it('reads a damaged export without a crash, and the same wherever the chunks are cut', () => {
  function decode(bytes: Buffer, size: number): unknown[] {
    const found: unknown[] = []
    const decoder = new Decoder((piece, line) => piece.kind !== 'other' && found.push([line, piece]))
    for (let at = 0; at < bytes.length; at += size) decoder.push(bytes.subarray(at, at + size))
    decoder.push(Buffer.alloc(0), true)
    return found.map((entry) => json(entry).replace(/"excerpt".*/, ''))
  }
  const added = fc.constantFrom('', '"', '""', '\n', ',', '{', 'null', '[]')
  const files = fc.constantFrom(...Object.values(exported))
  fc.assert(
    fc.property(files, fc.nat(), fc.nat(30), added, fc.integer({ min: 1, max: 300 }), (file, at, lost, text, size) => {
      const cut = at % file.length
      const bytes = Buffer.from(file.slice(0, cut) + text + file.slice(cut + lost))
      expect(decode(bytes, size)).toEqual(decode(bytes, bytes.length))
    }),
    { numRuns: Number(process.env.FUZZ_RUNS ?? 300) },
  )
})

describe('reports that are not copies', () => {
  const [first, second, failed] = reports as [Fields, Fields, Fields]

  it.each<[string, Fields[], (a: Fields, b: Fields) => unknown]>([
    ['two tries under two names', [first, second], (a, b) => ({ a, b })],
    ['two tries as two lines', [first, second], (a, b) => ({ a: json(a), b: json(b) })],
    ['one try as fields and another as a line', [first, second], (a, b) => ({ a, b: json(b) })],
    [
      'such tries with no date',
      [first, second].map((report) => ({ ...report, str_time: undefined })),
      (a, b) => [[a, json(b)]],
    ],
    ['fields and a line that differ in a number', [failed, { ...failed, attempt: 3 }], (a, b) => ({ a, b: json(b) })],
    ['a difference in an unknown field', [failed, { ...failed, attempt: 3 }], (a, b) => ({ a, b })],
    ['one field more, in a list', [first, { ...first, attempt: 3 }], (a, b) => ({ list: [a, b] })],
  ])('keeps %s', (_name, [a, b], wrap) => {
    expect(read(json(wrap(a!, b!)))).toEqual([a, b].map(identityOf))
  })

  it.each([
    { ...failed, cause: json(first) },
    { ...failed, cause: { msg_id: 'offer', handler: 'bob' } },
    { ...failed, host: 'eu-1', source: 'wallet', time: 12, _note: 'n' },
    { msg_id: 'untimed', handler: 'bob', time: STAMP },
  ])('keeps a report whole, whatever it holds (%#)', (report) => {
    expect(read(json(report))).toEqual([identityOf(report)])
  })
})

it('names a report that is cut off in a cell, and keeps the next row', () => {
  const [a, b] = csv(each((report) => ({ at: STAMP, line: logLine(report) })))
    .split('\r\n')
    .slice(1)
  expect(read(`${a!.slice(0, -30)}\n${b}\n`)).toEqual([expect.stringContaining('cut off'), identityOf(reports[1])])
})

describe('split lines', () => {
  type Write = (text: string, stream: string, isLast: boolean, time: string) => string
  const runtimes: Record<string, Write> = {
    Docker: (text, stream, isLast, time) => json({ log: isLast ? `${text}\n` : text, stream, time }),
    CRI: (text, stream, isLast, time) => `${time} ${stream} ${isLast ? 'F' : 'P'} ${text}`,
    'a CRI shipper': (log, stream, isLast, time) => json({ time, stream, logtag: isLast ? 'F' : 'P', log }),
    journald: (MESSAGE, CONTAINER_ID, isLast) =>
      json({ MESSAGE, CONTAINER_ID, CONTAINER_PARTIAL_MESSAGE: isLast ? undefined : 'true' }),
  }
  function split(write: Write, report: Fields, stream: string, size: number, second = 0): string[] {
    const parts = logLine(report).match(new RegExp(`.{1,${size}}`, 'g'))!
    const timeOf = (index: number): string => new Date(T0 + second * 1000 + index).toISOString()
    return parts.map((text, index) => write(text, stream, index === parts.length - 1, timeOf(index)))
  }

  it.each(Object.entries(runtimes))(
    'rejoins those of %s, cut anywhere, with another stream between',
    (_name, write) => {
      fc.assert(
        fc.property(fc.integer({ min: 1, max: 400 }), (size) => {
          const [out, err] = [split(write, reports[0]!, 'stdout', size), split(write, reports[2]!, 'stderr', size)]
          const mixed = Array.from({ length: out.length + err.length }, (_, at) => [out[at] ?? [], err[at] ?? []])
          expect(read(mixed.flat(2).join('\n')).sort()).toEqual([reports[0], reports[2]].map(identityOf).sort())
        }),
      )
    },
  )

  it.each(Object.entries(runtimes))('names one of %s whose end never comes', (_name, write) => {
    expect(read(split(write, reports[0]!, 'stdout', 200)[0]!)).toEqual([expect.stringContaining('cut off')])
  })

  it('does not join the start of one line to the end of another when the newest comes first', () => {
    const long = (id: string): Fields => ({ msg_id: id, stack: 'x'.repeat(300), handler: id })
    const parts = ['a', 'b'].flatMap((id, second) => split(runtimes.Docker!, long(id), 'stderr', 250, second))
    const told = read(parts.reverse().join('\n')).filter((text) => !text.includes('log record'))
    expect(told).toEqual(Array(2).fill(expect.stringContaining('cut off')))
  })
})
