import { expect, it } from 'vitest'
import { ParserThread } from '../../collector/engine/parser-thread.ts'
import { encodeRecords } from '../../collector/journal/record.ts'
import { lastReportTest } from '../../collector/threads/filing/last-report.ts'
import { parseBatch, type ParseRequest } from '../../collector/threads/filing/parse-batch.ts'
import { decodeReports } from '../../collector/threads/table/report-table.ts'
import { createCatalogue } from '../../protocol/catalogue/catalogue.ts'
import { wireReport } from '../support/reports.ts'

const isLast = lastReportTest(createCatalogue([]))
const bodies = [wireReport('m.0', 'alice', { thread: 't' }), wireReport('m.1', 'médiateur \\ €')].map((report) =>
  JSON.stringify(report),
)
const chunks = [encodeRecords([...bodies, '"no report"'], 1_800_000_000_007, false), Buffer.from('torn')]

it.each([0, 4096])('parses on the parser thread as on this one, with %i bytes of room for the rows', async (size) => {
  const room = new Uint8Array(new SharedArrayBuffer(size))
  const parsed = await new ParserThread([]).parse({ chunks, room })

  expect(parsed.filed).toEqual(parseBatch({ chunks, room: new Uint8Array() }, isLast).filed)
  expect(decodeReports(Buffer.from(parsed.reportRows))).toEqual(
    bodies.map((body) => ({ body, receivedAtMs: 1_800_000_000_007, imported: false })),
  )
  expect(parsed.unreadable).toEqual(['"no report"'])
  expect(parsed.damaged.map((line) => Buffer.from(line).toString())).toEqual(['torn'])
})

it('starts a new parser thread after one has failed', async () => {
  const parser = new ParserThread([])
  await expect(parser.parse({} as ParseRequest)).rejects.toThrow(TypeError)
  expect((await parser.parse({ chunks, room: new Uint8Array() })).filed.count).toBe(2)
})
