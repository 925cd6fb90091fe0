import { expect, it } from 'vitest'
import { keyOf } from '../../clickhouse/key.ts'
import { SeenKeys, type Fact } from './seen-keys.ts'

const FACTS: Fact[] = ['filed', 'mentioned', 'shared', 'parent']
const keys = Array.from({ length: 100_000 }, (_, index) => keyOf(`id-${index}`))

it('proves nothing until it has every stored key', () => {
  const seen = new SeenKeys()
  seen.start(0)
  expect(seen.isNew(keyOf('a'))).toBe(false)
  seen.finish()
  expect(seen.isNew(keyOf('a'))).toBe(true)
})

it('never denies a fact that it was told, and denies nearly all others', () => {
  const seen = new SeenKeys()
  seen.start(0)
  seen.finish()
  for (const [index, key] of keys.entries()) seen.add(key, FACTS[index % 4]!)
  const denied = (turn: number) => keys.filter((key, index) => seen.lacks(key, FACTS[(index + turn) % 4]!)).length
  expect(denied(0)).toBe(0)
  for (const turn of [1, 2, 3]) expect(denied(turn)).toBeGreaterThan(0.999 * keys.length)
})

it('goes on answering while it is made again, and then forgets what it was not told again', () => {
  const [seen, old, meanwhile] = [new SeenKeys(), keyOf('old'), keyOf('meanwhile')]
  const news = () => [old, meanwhile, keyOf('never')].map((key) => seen.isNew(key))
  seen.start(0)
  seen.add(old, 'filed')
  seen.finish()
  seen.start(0)
  seen.add(meanwhile, 'mentioned')
  expect(news()).toEqual([false, false, true])
  seen.finish()
  expect(news()).toEqual([true, false, true])
})

it('says when it is crowded, and proves more again once it has been made larger', () => {
  const [seen, stored, others] = [new SeenKeys({ minBytes: 100_000 }), keys.slice(0, 50_000), keys.slice(50_000)]
  function learn() {
    seen.start(0)
    for (const key of stored) seen.add(key, 'filed')
    seen.finish()
    return { isCrowded: seen.isCrowded, mistaken: others.filter((key) => !seen.isNew(key)).length }
  }
  const [small, large] = [learn(), learn()]
  expect([small.isCrowded, large.isCrowded]).toEqual([true, false])
  expect(large.mistaken).toBeLessThan(small.mistaken / 5)
})
