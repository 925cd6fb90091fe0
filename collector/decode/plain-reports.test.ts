import fc from 'fast-check'
import { expect, it } from 'vitest'
import { readReport } from '../../protocol/read-report.ts'
import { loadEvents, reportText, take } from '../../test/support/load.ts'
import { limits } from '../base/limits.ts'
import { decodeBody, MAX_BODY_REPORTS } from './body.ts'
import { plainReports } from './plain-reports.ts'

const ofRecord = (n: number) =>
  JSON.stringify({
    ...{ thread_id: `0123456789-${n}`, handler: 'faber', timestamp: 1.7e9 + n, outcome: 'OK (record is done)' },
    ...{ state: 'done', record_id: `r${n}`, connection_id: `c${n}`, verified: n % 2 === 0 },
    ...(n % 3 === 0 && { tags: { ticket: `HELP-${n}`, msg_id: 'inner', handler: 'inner' } }),
  })
const usual = [...take(loadEvents(1), 3000).map(reportText), ...Array.from({ length: 1500 }, (_, n) => ofRecord(n))]
const read = (body: string) => plainReports(Buffer.from(body))

function takenSlowly(body: string): string[] {
  return decodeBody(Buffer.from(body)).map((found) =>
    'json' in found && 'report' in readReport(found.value) ? found.json : 'refused',
  )
}

it('takes what the plugins and stock ACA-Py post: alone, in a list or a line each', () => {
  expect(usual.flatMap(read)).toEqual(usual)
  for (const body of [`[${usual.join()}]`, `[${usual.join(', ')}]`, `${usual.join('\r\n')}\r\n`])
    expect(read(body)).toEqual(usual)
})

it('agrees with the decoder on every damaged body that it takes', () => {
  const pieces = [
    ...'"\\{}[],: \n\t\0é-.0e',
    '',
    'null',
    ',"msg_id":null',
    ',"msg_id":"N/A"',
    ',"thread_id":null',
    ',"outcome":null',
    ',"handler":null',
    ',"@type":"https://didcomm.org/basicmessage/1.0/message"',
    ',"level":"info","msg":"x"',
    ',"@timestamp":"2026"',
  ]
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(3), fc.constantFrom(...pieces), fc.boolean()), { maxLength: 3 })
  const bodies = fc.tuple(fc.array(fc.constantFrom(...usual), { minLength: 1, maxLength: 3 }), fc.boolean())
  let taken = 0
  fc.assert(
    fc.property(bodies, edits, ([reports, isList], changes) => {
      let body = isList ? `[${reports.join()}]` : reports.join('\n')
      for (const [place, removed, piece, isAtEdge] of changes) {
        const edges = [...body.matchAll(/[,{}[\]]|$/g)].map(({ index }) => index)
        const at = isAtEdge ? edges[place % edges.length]! : place % body.length
        body = body.slice(0, at) + piece + body.slice(at + removed)
      }
      const fast = read(body)
      if (!fast) return
      taken += Math.sign(changes.length)
      expect(fast).toEqual(takenSlowly(body))
    }),
    { numRuns: 5000 },
  )
  expect(taken).toBeGreaterThan(200)
})

it('leaves to the decoder whatever may be past a limit', () => {
  const withHandler = (length: number) => `{"msg_id":"0123456789","handler":"${'h'.repeat(length)}"}`
  expect(read(withHandler(1000))).toHaveLength(1)
  expect(read(withHandler(limits.fieldLength + 1))).toBeUndefined()
  expect(read(withHandler(1).repeat(MAX_BODY_REPORTS))).toHaveLength(MAX_BODY_REPORTS)
  expect(read(withHandler(1).repeat(MAX_BODY_REPORTS + 1))).toBeUndefined()
})
