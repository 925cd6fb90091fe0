import fc from 'fast-check'
import { expect, it } from 'vitest'
import { logLine, savedFiles } from '../../test/support/saved-files.ts'
import { Decoder } from './decoder.ts'

const RUNS = Number(process.env.FUZZ_RUNS ?? 1000)
const FRAGMENTS = [
  ...'{}[]":,;\\ \n\r\t\0\x1b1é\xa0',
  ...['\x1b[31m', '{"', '{\\"', '"msg_id":', '"handler":"h"', '{"msg_id":"x","handler":"h"}', 'NaN', 'null', '{"a":'],
  ...['"_source":', '"_index":1,', '"fields":', '"@timestamp":1,', '"~trace":', '"trace_reports":', 'msg_id,handler\n'],
]
const junk = fc.array(fc.constantFrom(...FRAGMENTS), { maxLength: 25 }).map((parts) => parts.join(''))
const chunkSizes = fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1, maxLength: 5 })
const files = fc.constantFrom(...Object.values(savedFiles).map((file) => Buffer.from(file)))
const damagedFiles = fc
  .tuple(files, fc.nat(), fc.nat(40), fc.oneof(junk, fc.uint8Array({ maxLength: 6 })))
  .map(([file, at, dropped, added]) => {
    const cut = at % file.length
    return Buffer.concat([file.subarray(0, cut), Buffer.from(added), file.subarray(cut + dropped)])
  })

/** The reports, and the lines of the broken ones. */
function decode(bytes: Buffer, sizes = [bytes.length]): { line: number; json?: string }[] {
  const found: { line: number; json?: string }[] = []
  const decoder = new Decoder((piece, line) => {
    if (piece.kind === 'broken') found.push({ line })
    if (piece.kind !== 'report') return
    expect(piece.json).not.toMatch(/[\r\n]/)
    expect(JSON.parse(piece.json)).toEqual(piece.value)
    found.push({ line, json: piece.json })
  })
  for (let at = 0, index = 0; at < bytes.length; index++)
    decoder.push(bytes.subarray(at, (at += sizes[index % sizes.length]!)))
  decoder.push(Buffer.alloc(0), true)
  return found
}

it('reads any bytes without a crash, and the same wherever the chunks are cut', () => {
  const inputs = fc.oneof(
    files,
    damagedFiles,
    junk.map((text) => Buffer.from(text)),
  )
  fc.assert(
    fc.property(inputs, chunkSizes, (bytes, sizes) => void expect(decode(bytes, sizes)).toEqual(decode(bytes))),
    { numRuns: RUNS },
  )
})

it('finds every whole log line, on its line, whatever junk and cut lines lie between', () => {
  const lineOf = (index: number): string => logLine({ msg_id: `whole-${index}`, handler: 'h', vendor: { a: [1] } })
  const cutLine = fc.nat(lineOf(0).length).map((length) => lineOf(0).replace('whole', 'cut').slice(0, length))
  fc.assert(
    fc.property(fc.array(fc.oneof(junk, cutLine), { maxLength: 6 }), (between) => {
      const lines = between
        .flatMap((text, index) => [lineOf(index), text])
        .concat(lineOf(between.length))
        .join('\n')
        .split('\n')
      const expected = lines.flatMap((text, index) =>
        text.includes('whole-') ? [{ line: index + 1, json: text.slice(text.indexOf('{')) }] : [],
      )
      expect(decode(Buffer.from(lines.join('\n'))).filter(({ json }) => json?.includes('whole-'))).toEqual(expected)
    }),
    { numRuns: RUNS },
  )
})

it('keeps every report of an NDJSON file, whatever junk lies between', () => {
  fc.assert(
    fc.property(junk, (text) => {
      const lines = ['{"msg_id":"a","handler":"h"}', text, '{"msg_id":"b","handler":"h"}', '{"msg_id":"c"}']
      const found = decode(Buffer.from(lines.join('\n'))).map(({ json }) => json)
      expect(found).toEqual(expect.arrayContaining(lines.toSpliced(1, 1)))
    }),
    { numRuns: RUNS },
  )
})
