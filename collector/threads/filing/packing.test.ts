import fc from 'fast-check'
import { expect, it } from 'vitest'
import { Packer, Unpacker } from './packing.ts'

function roundTrip(values: unknown[], isRepeated = false): unknown[] {
  const packer = new Packer()
  const from = new Unpacker(values.map((value) => packer.write(value).take()).join(''))
  const back = []
  while (!from.isAtEnd) back.push(from.read(isRepeated))
  return back
}

it('gives back any JSON values, in order', () => {
  const value = fc.oneof(fc.jsonValue({ stringUnit: 'binary' }), fc.jsonValue(), fc.double(), fc.integer())
  fc.assert(
    fc.property(fc.array(value), fc.boolean(), (values, isRepeated) => {
      const back = roundTrip(values, isRepeated)
      expect(back).toEqual(values)
      expect(JSON.stringify(back)).toBe(JSON.stringify(values))
    }),
  )
})

it('keeps what JSON text would lose', () => {
  const values = [Infinity, -0, 'a\ud83d', JSON.parse('{"__proto__":{"a":1e999}}')]
  const back = roundTrip(values)
  expect(back.slice(0, 3)).toEqual(values.slice(0, 3))
  expect(Object.entries(back[3]!)).toEqual([['__proto__', { a: Infinity }]])
})

it.each([14, 15, 127, 128, 16_383, 16_384, 300_000])('packs a count, a list and a text of %i', (count) => {
  const values = [count, Array(count).fill(0), 'é'.repeat(count), `${'a'.repeat(count - 1)}€`, 2 ** 30 - 1, 2 ** 30]
  expect(roundTrip(values)).toEqual(values)
})

it('tells apart repeated texts that have one hash', () => {
  expect(roundTrip(['Aa', 'BB', 'Aa', 'BB', 'BB'], true)).toEqual(['Aa', 'BB', 'Aa', 'BB', 'BB'])
})
