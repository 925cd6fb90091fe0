import { expect, it } from 'vitest'
import { guessLimits, slowGuesses } from './guesses.ts'

const limits = { ...guessLimits, free: 2, waiting: 3, clients: 2, gapMs: 40 }

function setUp(changes: Partial<typeof limits> = {}): {
  judge: ReturnType<typeof slowGuesses>
  comparedAtMs: number[]
  slowed: string[]
} {
  const comparedAtMs: number[] = []
  const slowed: string[] = []
  const isRight = (token: string): boolean => comparedAtMs.push(performance.now()) > 0 && token === 'right'
  return {
    judge: slowGuesses(isRight, (client) => slowed.push(client), { ...limits, ...changes }),
    comparedAtMs,
    slowed,
  }
}

it('compares one token a gap however many come at once, and refuses those that cannot wait', async () => {
  const { judge, comparedAtMs } = setUp()
  const verdicts = await Promise.all(['a', 'b', 'c', 'd', 'right', 'e', 'right'].map((token) => judge('one', token)))
  expect(verdicts).toEqual(['wrong', 'wrong', 'wrong', 'wrong', 'right', 'too-many', 'right'])
  expect(comparedAtMs).toHaveLength(5)
  expect(comparedAtMs[4]! - comparedAtMs[1]!).toBeGreaterThan(2.5 * limits.gapMs)
})

it('does not take a stale token, sent again and again, for guessing', async () => {
  const { judge, slowed } = setUp()
  for (let count = 0; count < 10; count++) expect(await judge('one', 'stale')).toBe('wrong')
  expect(slowed).toEqual([])
})

it('does not let a success wipe the record of a guesser at the same address', async () => {
  const { judge, slowed } = setUp()
  for (const token of ['a', 'right', 'b']) await judge('one', token)
  expect(slowed).toEqual(['one'])
})

it('tells clients apart up to its limit, and counts the rest as one', async () => {
  const { judge, slowed } = setUp()
  for (const client of ['one', 'two', 'three']) await judge(client, `guess of ${client}`)
  expect(slowed).toEqual([])
  await judge('four', 'another')
  expect(slowed).toEqual(['*'])
})

it('forgets a client that has been quiet', async () => {
  const { judge, slowed } = setUp({ forgetAfterMs: 0 })
  for (const token of ['a', 'b', 'c']) await judge('one', token)
  expect(slowed).toEqual([])
})
