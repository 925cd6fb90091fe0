import { expect, it } from 'vitest'
import { keyOf } from '../../clickhouse/key.ts'
import { SeenKeys, type Fact } from './seen-keys.ts'

const FACTS: Fact[] = ['filed', 'mentioned', 'shared', 'parent']
const keys = Array.from({ length: 100_000 }, (_, index) => keyOf(`id-${index}`))

it('proves nothing until it has every stored key', () => {
  expect(new SeenKeys().isNew(keyOf('a'))).toBe(false)
})

it('never denies a fact that it was told, and denies nearly all others', () => {
  const seen = new SeenKeys()
  seen.isComplete = true
  for (const [index, key] of keys.entries()) seen.add(key, FACTS[index % 4]!)
  const denied = (turn: number) => keys.filter((key, index) => seen.lacks(key, FACTS[(index + turn) % 4]!)).length
  expect(denied(0)).toBe(0)
  for (const turn of [1, 2, 3]) expect(denied(turn)).toBeGreaterThan(0.999 * keys.length)
})
