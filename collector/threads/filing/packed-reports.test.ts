import fc from 'fast-check'
import { expect, it } from 'vitest'
import { reportIdentity } from '../../../protocol/identity.ts'
import { fileRecord } from './filed-report.ts'
import { packReport, unpackReports } from './packed-reports.ts'

const TYPES = ['routing/1.0/forward', 'notification/1.0/problem-report'].map((name) => `https://didcomm.org/${name}`)
const text = fc.oneof(fc.constantFrom('a', 'a.1', 'b.0', 'ERR (x)', 'OK'), fc.string({ unit: 'binary' }))
const wire = fc.record(
  {
    ...{ msg_id: text, thread_id: text, parent_thread_id: text, handler: text, outcome: text, endpoint: text },
    ...{
      traced_type: fc.oneof(text, fc.constantFrom(...TYPES)),
      goal_code: text,
      connection_id: text,
      tags: fc.dictionary(text, text),
      other: fc.jsonValue(),
    },
    timestamp: fc.double({ min: 1e9, max: 2e9, noNaN: true }),
    elapsed_milli: fc.double({ min: 0, max: 1e6, noNaN: true }),
    _received_at: fc.constant('2026-03-01T10:00:00.123Z'),
  },
  { requiredKeys: [] },
)

it('gives back every report as it was, but for its text', () => {
  fc.assert(
    fc.property(wire, fc.boolean(), (fields, imported) => {
      const filed = fileRecord({ body: JSON.stringify(fields), receivedAtMs: 1_800_000_000_001, imported })
      fc.pre(filed !== undefined)
      const [back] = unpackReports(packReport(filed), filed.anchor)
      expect(back).toEqual({ ...filed, body: '' })
      expect(reportIdentity(back!.report)).toBe(reportIdentity(filed.report))
    }),
    { numRuns: 500 },
  )
})
