import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { T0 } from '../test/support/reports.ts'
import { reportOf } from '../test/support/threads.ts'
import { reportIdentity } from './identity.ts'
import { readReport, reportsIn } from './read-report.ts'

describe('dialects', () => {
  it.each([
    [
      'RFC 0034',
      {
        '@type': 'https://didcomm.org/tracing/1.0/trace_report',
        msg_id: 'm.1',
        thread_id: 't',
        elapsed_milli: 27,
        str_time: '2026-03-01 10:00:00Z',
      },
      { messageId: 'm.1', threadId: 't', elapsedMs: 27, atMs: T0 },
    ],
    [
      'its earlier form',
      {
        '@type': 'did:sov:BzCbsNYhMrjHiqZDTUASHg;spec/1.0/trace_report',
        for_id: 'm',
        report_time: '2026-03-01T10:00:00Z',
      },
      { messageId: 'm', threadId: null, atMs: T0 },
    ],
    [
      'old ACA-Py',
      { msg_id: 'N/A', thread_id: 't', ellapsed_milli: 3, timestamp: T0 / 1000 + 0.003 },
      { messageId: null, threadId: 't', elapsedMs: 3, atMs: T0 + 3 },
    ],
    [
      'DIDComm v2',
      { type: 'https://didcomm.org/trace/2.0/trace_report', pthid: 'm.2', handler: 'relay' },
      { messageId: 'm.2', parentThreadId: null, atMs: null, elapsedMs: null, outcome: 'UNKNOWN' },
    ],
    [
      'DIDComm v2 with a body',
      { type: 'https://didcomm.org/trace/2.1/trace_report', pthid: 'm', body: { handler: 'relay' } },
      { messageId: 'm', handler: 'relay' },
    ],
    [
      'our plugins',
      {
        msg_id: 'm',
        parent_thread_id: 'p',
        endpoint: 'https://a.test',
        attachment_formats: ['hlindy/cred@v2.0'],
        goal_code: 'aries.vc.issue',
      },
      {
        parentThreadId: 'p',
        endpoint: 'https://a.test',
        details: { attachmentFormats: ['hlindy/cred@v2.0'], goalCode: 'aries.vc.issue' },
      },
    ],
  ])('reads %s', (_name, wire, report) => {
    expect(reportOf(wire)).toMatchObject({ extra: null, ...report })
  })

  it("does not take the 2018 draft's own @id for a message's", () => {
    const report = reportOf({ '@id': 'r', '@thread': { thid: 't' }, timestamp: '2026-03-01 10:00:00.000Z' })
    expect(report).toMatchObject({ messageId: null, threadId: 't', atMs: T0, extra: { '@id': 'r' } })
  })

  it('believes str_time over timestamp, but takes the fraction of a second from one that agrees', () => {
    const at = (str_time: string, timestamp: unknown) => reportOf({ msg_id: 'm', str_time, timestamp }).atMs
    expect(at('2026-03-01 10:00:00.000Z', '1234567890.123456')).toBe(T0)
    expect(at('2026-03-01 10:00:00.000Z', T0 + 500)).toBe(T0)
    expect(at('2026-03-01 10:00:00', T0 + 500)).toBe(T0 + 500)
    expect(at('noon', T0)).toBe(T0)
  })

  it.each([
    ['2026-03-01 10:00', 59_999, 59_999],
    ['2026-03-01T11:00+01:00', 3750, 3750],
    ['2026-03-01 10:00:02', 1500, 1500],
    ['2026-03-01 10:00:01.5', 1523, 1523],
    ['2026-03-01 10:00', 60_000, 0],
    ['2026-03-01 10:00', -1000, 0],
    ['2026-03-01 10:00:00', 3750, 0],
    ['Sun, 1 Mar 2026 10:00:00 +0000', 3750, 0],
    ['2026-03-01 10:00:02', 1499, 2000],
    ['2026-03-01 10:00:01.5', 1600, 1500],
  ])('takes a timestamp only if the date is it, cut short: %s and %i ms give %i', (str_time, countMs, atMs) => {
    const report = reportOf({ msg_id: 'm', str_time, timestamp: T0 + countMs })
    expect(report.atMs).toBe(T0 + atMs)
    if (atMs === countMs) expect(report.extra).toBeNull()
  })

  it('finds the reports that travel in a message', () => {
    expect(reportsIn({ '~trace': { target: 'message', trace_reports: [{ msg_id: 'm' }] } })).toEqual([{ msg_id: 'm' }])
    for (const other of [null, [], { '~trace': 'log' }, { '~trace': { target: 'log' } }])
      expect(reportsIn(other)).toBeNull()
  })
})

describe('what encoders do', () => {
  const clean = {
    msg_id: '17',
    handler: 'faber',
    timestamp: 1772359200.5,
    elapsed_milli: 1220,
    supplement_types: ['a', 'b'],
  }

  it.each([
    { msg_id: 17 },
    { msg_id: ' 17 ', handler: ['faber'] },
    { timestamp: '1772359200.5', elapsed_milli: '1220.0' },
    { timestamp: '1,772,359,200.5', elapsed_milli: '1,220' },
    { timestamp: '1772359200,5' },
    { timestamp: '1.7723592005E+09' },
    { thread_id: '', traced_type: null, outcome: '', parent_thread_id: 'None', for_id: '-', vendor: '' },
    { supplement_types: '["a","b"]' },
    { supplement_types: "['a', 'b']" },
    { supplement_types: 'a, b' },
    { _received_at: '2026-03-01T11:00:00.000Z' },
  ])('reads %j as the clean report', (variant) => {
    expect(reportOf({ ...clean, ...variant })).toEqual(reportOf(clean))
  })

  it('keeps unknown and unreadable fields', () => {
    const odd = { elapsed_milli: -4, str_time: '2026-02-30T10:00:00Z', timestamp: 0, handler: { a: 1 }, vendor: [7] }
    expect(reportOf({ msg_id: 'm', ...odd })).toMatchObject({ elapsedMs: null, atMs: null, handler: null, extra: odd })
  })

  it('keeps a field named __proto__ as a field', () => {
    const { extra } = reportOf(JSON.parse('{"msg_id": "m", "__proto__": {"a": 1}}'))
    expect(JSON.stringify(extra)).toBe('{"__proto__":{"a":1}}')
  })

  it('replaces lone surrogates, which no database takes', () => {
    expect(reportOf({ msg_id: 'a\ud800b😀' }).messageId).toBe('a\ufffdb😀')
  })
})

describe('refusals', () => {
  it.each([
    [[], /must be a JSON object, and this is a list/],
    [null, /this is null/],
    [{}, /no msg_id, thread_id, handler or outcome/],
    [{ msg_id: { a: 1 } }, /^msg_id must be text, and is an object/],
    [{ msg_id: 'N/A', thread_id: 'N/A' }, /^msg_id is empty or N\/A/],
    [{ msg_id: 'N/A.0' }, /^msg_id is empty or N\/A/],
    [{ handler: 'faber' }, /a handler but no outcome/],
    [{ outcome: 'OK' }, /an outcome but no handler/],
    [
      { '@type': 'https://didcomm.org/basicmessage/1.0/message', '~thread': { thid: 't' } },
      /^@type is that of a DIDComm message/,
    ],
  ])('names the cause for %j', (wire, reason) => {
    expect(readReport(wire)).toEqual({ reason: expect.stringMatching(reason) })
  })

  it('accepts a handler with an outcome, even one that it cannot read', () => {
    expect(reportOf({ handler: 'faber', outcome: 'hmm' })).toMatchObject({ outcome: 'UNKNOWN', text: 'hmm' })
  })
})

it('gives a sound report or a reason for any JSON', () => {
  const names =
    'msg_id for_id pthid thread_id @thread @type type body handler outcome traced_type str_time timestamp report_time elapsed_milli attachment_formats endpoint'
  const value = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.string({ unit: 'binary' }),
    fc.double(),
    fc.double().map(String),
  )
  const fields = fc.dictionary(fc.constantFrom(...names.split(' ')), value)
  fc.assert(
    fc.property(fc.oneof(fields, fc.jsonValue()), (wire) => {
      const read = readReport(wire)
      if ('reason' in read) return void expect(read.reason).toMatch(/\w\.$/)
      const { atMs, elapsedMs, messageId, threadId, handler } = read.report
      expect(messageId ?? threadId ?? handler).toMatch(/\S/)
      expect(new Date((atMs ?? T0) - (elapsedMs ?? 0)).toISOString()).toMatch(/^(19|2[01])\d\d-/)
      expect(reportIdentity(read.report)).toMatch(/^\[/)
    }),
    { numRuns: 2000 },
  )
})
