import fc from 'fast-check'
import { expect, it } from 'vitest'
import { partsOf, scanValue, strictJson } from './json-scan.ts'

const reading = { isLog: false, guesses: new Set<string>(), step() {} }
const tokens = [...'{}[]":,\\ \n\t-.e01\0', '"a"', '"a":', 'true', 'null', '\\u00e9', '\\n', '\\u12']
const soup = (more: string[] = []) =>
  fc.array(fc.constantFrom(...tokens, ...more), { maxLength: 8 }).map((parts) => parts.join(''))
const damaged = (more?: string[]) =>
  fc.tuple(fc.json({ maxDepth: 3 }), fc.nat(), soup(more)).map(([json, at, junk]) => {
    const cut = at % (json.length + 1)
    return json.slice(0, cut) + junk + json.slice(cut + (at % 2))
  })

function parses(text: string): boolean {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}

it('agrees with JSON.parse on what is valid', () => {
  const agrees = (text: string): boolean => {
    const { isWhole, end } = scanValue(text, 0)
    return (isWhole && /^[ \n\t]*$/.test(text.slice(end))) === parses(text)
  }
  fc.assert(fc.property(fc.oneof(soup(), damaged()), agrees), { numRuns: 5000 })
})

it('takes nothing that it cannot mend into strict JSON', () => {
  const isMended = (text: string): boolean => {
    const { isWhole, end } = scanValue(text, 0)
    return !isWhole || parses(strictJson(text.slice(0, end), reading))
  }
  fc.assert(fc.property(damaged(['NaN', '-Infinity', '\xa0', 'NaN,']), isMended), { numRuns: 2000 })
})

it('splits a list into the texts of its elements', () => {
  fc.assert(
    fc.property(fc.array(fc.json()), (elements) => {
      expect(partsOf(`[ ${elements.join(' ,\n')} ]`, reading).map(({ json }) => json)).toEqual(elements)
    }),
  )
})
