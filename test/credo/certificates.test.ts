import { execFileSync } from 'node:child_process'
import { createServer } from 'node:https'
import { expect, it, onTestFinished } from 'vitest'
import { Tracer } from '../../agent-plugin/node/src/index.ts'
import { needs, openssl } from '../support/needs.ts'
import { logged, startSink } from './sink.ts'

it('checks certificates, but for the targets that the operator names', async () => {
  await needs(openssl)
  const request = 'req -x509 -newkey ed25519 -nodes -subj /CN=test -keyout - -out -'
  const pem = execFileSync('openssl', request.split(' '), { stdio: 'pipe' })
  const sink = await startSink(createServer({ key: pem, cert: pem }), 'https')
  const { options, warnings } = logged()
  const tracer = new Tracer({
    handler: 'faber',
    logger: options.logger,
    flushIntervalMs: 5,
    shutdownTimeoutMs: 0,
    allow: [sink.url],
    skipTlsVerify: [`${sink.url}/lax`],
  })
  onTestFinished(() => tracer.shutdown())
  tracer.receiving({ '@id': 'a', '~trace': `${sink.url}/lax` }).ok()
  tracer.receiving({ '@id': 'b', '~trace': `${sink.url}/strict` }).ok()
  await expect.poll(() => tracer.stats().delivered > 0 && tracer.stats().retried > 0).toBe(true)
  expect(sink.requests.map(({ path }) => path)).toEqual(['/lax'])
  expect(warnings.join()).toMatch(/self.signed/)
})
