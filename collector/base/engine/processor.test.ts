import { expect, it } from 'vitest'
import { checkProcessor } from './processor.ts'

const x86 = (flags: string): string => `processor\t: 0\nmodel name\t: Common KVM\nflags\t\t: ${flags}\nbugs\t\t: avx2\n`

it.each(['fpu sse4_2', 'fpu avx avx2_like xsave'])('refuses a processor that has only %s', (flags) => {
  expect(() => checkProcessor(x86(flags))).toThrow(/needs a processor with AVX2.*--clickhouse-url/)
})

it.each([
  ['one with AVX2', x86('fpu avx avx2 bmi2')],
  ['one that lists it last', x86('fpu avx2')],
  ['an ARM', 'processor\t: 0\nFeatures\t: fp asimd flagm\n'],
  ['a system that does not say', ''],
])('lets %s through', (_, cpuInfo) => {
  expect(() => checkProcessor(cpuInfo)).not.toThrow()
})
