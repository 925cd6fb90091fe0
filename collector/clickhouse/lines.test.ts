import fc from 'fast-check'
import { expect, it } from 'vitest'
import { JsonText, Lines } from './lines.ts'

const written = (write: (lines: Lines) => Lines): string => {
  const lines = new Lines()
  write(lines).end()
  return lines.bytes().toString().slice(0, -1)
}

it('writes any data as JSON.stringify does, in a string too', () => {
  fc.assert(
    fc.property(fc.jsonValue({ stringUnit: 'binary' }), fc.jsonValue(), (odd, ascii) => {
      const value = [odd, ascii, { ascii, absent: undefined }, undefined, NaN]
      expect(written((lines) => lines.json(value))).toBe(JSON.stringify(value))
      expect(written((lines) => lines.json([new JsonText(value)]))).toBe(JSON.stringify([JSON.stringify(value)]))
    }),
  )
})

it('writes half of a surrogate pair as the replacement character, except within JSON text', () => {
  const line = written((lines) => lines.json(['a\ud83d', new JsonText('a\ud83d')]))
  expect(JSON.parse(line)).toEqual(['a\ufffd', '"a\\ud83d"'])
})

it('writes whole numbers of any size, with zeros in front if asked', () => {
  const edges = fc.constantFrom(0, 9, 10, 999_999_999, 1e9, 1e9 + 1, 2 ** 31, 1e15, Number.MAX_SAFE_INTEGER)
  fc.assert(
    fc.property(fc.oneof(edges, fc.nat(), fc.maxSafeNat()), fc.nat(18), (value, digits) => {
      expect(written((lines) => lines.number(value, digits))).toBe(String(value).padStart(digits, '0'))
    }),
  )
})

it('keeps its rows as it grows, whatever their text', () => {
  fc.assert(
    fc.property(fc.array(fc.oneof(fc.string({ unit: 'binary' }), fc.string({ minLength: 60 }))), (texts) => {
      const lines = new Lines()
      for (const text of texts) lines.text(text).end()
      expect(lines.bytes().toString()).toBe(texts.map((text) => `${text}\n`).join(''))
    }),
  )
})
