import { expect, it } from 'vitest'
import { keyOf } from './key.ts'

it('gives the keys that stored reports are filed under', () => {
  expect(['', 'a', '7c1e0f5a-0000-4000-8000-000000000000', 'é😀'].map(keyOf)).toMatchInlineSnapshot(`
    [
      3227613018775447,
      4260693572876639,
      3846405974064999,
      240536818313826,
    ]
  `)
})

it('spreads similar ids evenly, with no two alike', () => {
  const keys = Array.from({ length: 20_000 }, (_, index) => keyOf(`order.${index}`))
  expect(new Set(keys).size).toBe(keys.length)
  for (let bit = 0; bit < 52; bit++) {
    expect(keys.filter((key) => Math.floor(key / 2 ** bit) % 2).length / keys.length).toBeCloseTo(0.5, 1)
  }
})
