import { describe, expect, it } from 'vitest'
import { cleanReports, identityOf, logLine, ndjson, savedFiles } from '../../test/support/saved-files.ts'
import { limits } from '../base/limits.ts'
import { CrowdedBodyError, decodeBody, decodeBodyInSlices, MAX_BODY_REPORTS, SLICE_BYTES } from './body.ts'

const good = (id: string): string => `{"msg_id":"${id}","handler":"alice"}`
const nested = (levels: number): string => `{"msg_id":"deep","x":${'['.repeat(levels - 1)}${']'.repeat(levels - 1)}}`

/** Each candidate's message id, or its reason. */
function read(body: string): string[] {
  return decodeBody(Buffer.from(body)).map((found) => ('reason' in found ? found.reason : (found.value as any).msg_id))
}

function texts(body: string): string[] {
  return decodeBody(Buffer.from(body)).map((found) => ('json' in found ? found.json : found.reason))
}

describe('the files that people have', () => {
  it.each(Object.entries(savedFiles))('reads %s as the clean reports', (_name, file) => {
    const found = decodeBody(Buffer.from(file)).filter((candidate) => 'json' in candidate)
    expect(found.map(({ value }) => identityOf(value))).toEqual(cleanReports.map(identityOf))
    expect(found.map(({ json }) => JSON.parse(json))).toEqual(found.map(({ value }) => value))
  })

  it("keeps an agent's own fields that have the names of a log service's", () => {
    const json = '{"msg_id":"a","handler":"h","timestamp":1772359200125,"time":"10:00:00","host":"h1","service":"s"}'
    expect(texts(json)).toEqual([json])
  })

  it('keeps big integers and the order of keys, in whatever a report is wrapped', () => {
    const json = '{"msg_id":"a","handler":"h","9":1,"serial":12345678901234567890}'
    const hit = `{"_index":"i","_source":${json.replace('{', '{"@timestamp":"2026",')}}`
    for (const body of [json, `[${json}]`, `{"~trace":{"trace_reports":[${json}]}}`, hit])
      expect(texts(body)).toEqual([json])
  })

  it('keeps fields of a plain report that a shipper would also use', () => {
    const json = '{"msg_id":"a","handler":"h","host":"eu-1","tags":["x"],"message":"hi","_received_at":"2026"}'
    expect(texts(json)).toEqual([json])
  })

  it('keeps a bare NaN as text, and leaves one in a string alone', () => {
    expect(texts('{"msg_id":"NaN\xa0x","elapsed_milli":NaN}')).toEqual(['{"msg_id":"NaN\xa0x","elapsed_milli":"NaN"}'])
  })

  it('takes a lone thread id for a report, but not a log record that has one', () => {
    expect(texts('{"thread_id":"t","note":1}')).toEqual(['{"thread_id":"t","note":1}'])
    expect(read('{"level":"info","msg":"done","thread_id":7,"handler":"GET /","status":200}')).toEqual([
      expect.stringContaining('log record'),
    ])
  })

  it('makes no candidate of the other lines of a log', () => {
    expect(read(`Starting\n${logLine({ msg_id: 'a', handler: 'h' })}\nStopping\n`)).toEqual(['a'])
  })
})

it.each([-1, 0, 1])('reads a large body in slices as in one go, and lets other work in (%i)', async (offset) => {
  const lines = `${good('é'.repeat(50))}\n{"msg_id":"cut","handl\n${nested(5)}\n`.repeat(4000)
  const body = Buffer.alloc(3 * SLICE_BYTES + offset, ' ')
  body.write(lines, body.length - Buffer.byteLength(lines))
  let hasYielded = false
  setImmediate(() => (hasYielded = true))
  expect(await decodeBodyInSlices(body)).toEqual(decodeBody(body))
  expect(hasYielded).toBe(true)
})

describe('broken input', () => {
  it.each([
    ['text', 'not json', /no JSON report/],
    ['a line cut in a string', '{"msg_id":"x","handler":"ali', /cut off at or after the field handler/],
    ['a line cut before a value', '{"msg_id":"x","handler":', /cut off at or after the field handler/],
    ['a line with no start', 'ce","msg_id":"x"}', /start is missing/],
    ['single quotes', "{'msg_id': 'x'}", /straight double quotes/],
    ['a comma too many', '{"msg_id":"x",}', /no comma/],
    ['a bare word', '{"msg_id":"x","outcome":OK,"vendor":{"a":1}}', /unexpected O at or after the field outcome/],
    ['an empty object', '{}', /no msg_id/],
  ])('refuses %s between two lines, and keeps those', (_name, line, reason) => {
    expect(read(`${good('a')}\n${line}\n${good('b')}\n`)).toEqual(['a', expect.stringMatching(reason), 'b'])
  })

  it.each(['42', 'null', '"x"', '[]', '[1,2]', 'oops', '{"msg_id":"x",oops}', '{"msg_id":"x"', nested(100)])(
    'gives the element %.30s one index in its list',
    (element) => {
      const found = decodeBody(Buffer.from(`[${good('a')}, ${element}, ${good('b')}]`))
      expect(found.map((candidate) => 'json' in candidate)).toEqual([true, false, true])
    },
  )

  it('finds a report that a restarted agent wrote onto the end of a cut one', () => {
    expect(read(`{"msg_id":"x${good('a')}`)).toEqual([expect.stringContaining('not valid JSON'), 'a'])
  })

  it('refuses a broken pretty-printed report once, however many lines it has', () => {
    const [a, b, c] = ['a', 'b', 'c'].map((id) =>
      JSON.stringify({ msg_id: id, x: 1, vendor: { y: 1 }, handler: 'h' }, null, 2),
    )
    expect(read([a, b!.replace('1', '?'), c].join('\n'))).toEqual(['a', expect.stringContaining('field x'), 'c'])
  })

  it('keeps the whole hits of a response that is cut off', () => {
    const hits = ['a', 'b'].map((id) => `{"_index":"i","_source":${good(id)}}`)
    expect(read(`{"hits":{"hits":[${hits},{"_index":"i","_sou`)).toEqual([expect.stringContaining('cut off'), 'a', 'b'])
  })

  it.each([
    ['an open quote', '"x,h,OK', /never closed/],
    ['too few cells', 'x,h', /2 cells, and the header has 3/],
    ['too many cells', 'x,h,ERR (a, b)', /4 cells, and the header has 3/],
  ])('refuses a CSV row with %s, and keeps the rows around it', (_name, row, reason) => {
    const body = `msg_id,handler,outcome\na,h,OK\n${row}\nb,h,OK\nc,h,"ERR (two\nlines)"\n`
    expect(read(body)).toEqual(['a', expect.stringMatching(reason), 'b', 'c'])
  })

  it('does not join two CSV rows that have a stray quote each', () => {
    expect(read('msg_id,outcome\na,ERR (5" disk)\nb,ERR (3" disk)\n')).toEqual(['a', 'b'])
  })

  it('lets no column reach a prototype', () => {
    expect(texts('msg_id,__proto__.x,constructor.y\na,1,2\n')).toEqual([
      '{"msg_id":"a","__proto__.x":1,"constructor":{"y":2}}',
    ])
  })
})

describe('limits', () => {
  it('takes nesting up to the limit, and refuses one level more', () => {
    expect(read(`[${nested(limits.nesting)}]`)).toEqual(['deep'])
    expect(read(nested(limits.nesting + 1))).toEqual([expect.stringContaining(`limit of ${limits.nesting} levels`)])
  })

  it('takes the most reports that a body may hold, and refuses one more', () => {
    const line = '{"msg_id":"a"}\n'
    expect(decodeBody(Buffer.from(line.repeat(MAX_BODY_REPORTS)))).toHaveLength(MAX_BODY_REPORTS)
    expect(() => read(line.repeat(MAX_BODY_REPORTS + 1))).toThrow(CrowdedBodyError)
  })

  it('refuses a report of megabytes once, and keeps its neighbours', () => {
    const long = JSON.stringify({ note: 'x'.repeat(3e6), msg_id: 'long', vendor: { a: 1 } })
    expect(read(`[${good('a')},${long},${good('b')}]`)).toEqual(['a', expect.stringContaining('over the limit'), 'b'])
  })

  it('reads every report in a wrapper that is too long to parse whole', () => {
    const ids = Array.from({ length: 6000 }, (_, index) => `m${index}`)
    const reports = ids.map((id) => ({ ...cleanReports[2], msg_id: id }))
    const response = JSON.stringify({
      hits: { hits: reports.map((_source) => ({ _index: 'i', _source })) },
      more: { a: 1 },
    })
    expect(read(response)).toEqual(ids)
    expect(read(JSON.stringify({ values: reports.map((report) => ['1', logLine(report)]) }))).toEqual(ids)
  })

  it('gives the values of bulky reports in a large body', () => {
    const bulky = { msg_id: 'a', list: Array(100_000).fill([]) }
    expect(decodeBody(Buffer.from(ndjson(Array(5).fill(bulky)))).map((found: any) => found.value.list.length)).toEqual(
      Array(5).fill(100_000),
    )
  })
})
