import { expect, it } from 'vitest'
import { otlpTarget } from './otlp-target.ts'

const BASE = 'OTEL_EXPORTER_OTLP_ENDPOINT'
const TRACES = 'OTEL_EXPORTER_OTLP_TRACES_ENDPOINT'

it.each<[string | undefined, Record<string, string>, string | undefined]>([
  [undefined, { [BASE]: '', OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' }, undefined],
  ['http://flag:4318', { [TRACES]: 'http://own', OTEL_SDK_DISABLED: 'true' }, 'http://flag:4318/v1/traces'],
  ['https://flag/otlp/?tenant=a', {}, 'https://flag/otlp/v1/traces?tenant=a'],
  ['http://flag/v1/traces', {}, 'http://flag/v1/traces'],
  [undefined, { [BASE]: 'http://base/' }, 'http://base/v1/traces'],
  [undefined, { [BASE]: 'http://base', [TRACES]: 'http://own/spans' }, 'http://own/spans'],
  [undefined, { [BASE]: 'http://base', OTEL_SDK_DISABLED: 'TRUE' }, undefined],
  [undefined, { [BASE]: 'http://base', OTEL_TRACES_EXPORTER: 'none' }, undefined],
])('with the flag %s and %o, exports to %s', (flag, environment, url) => {
  expect(otlpTarget({ 'otlp-endpoint': flag }, environment)?.url).toBe(url)
})

it('names the variable that is wrong, and not its value', () => {
  expect(() => otlpTarget({}, { [BASE]: 'me:secret@tempo:4318' })).toThrow(
    /^OTEL_EXPORTER_OTLP_ENDPOINT: expected an http:\/\/ or https:\/\/ URL$/,
  )
  expect(() => otlpTarget({}, { [BASE]: 'http://base', OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: 'grpc' })).toThrow(
    'OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: expected http/protobuf or http/json',
  )
})
