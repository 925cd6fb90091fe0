import { z } from 'zod'

/** What `reconstruct` can find in a thread. Alert rules name these in the config file, so they are declared here. */
export const findingKindSchema = z.enum([
  'not-verified',
  'handler-error',
  'problem-report',
  'controller-unreachable',
  'no-receipt',
  'unfinished',
  'awaiting-reply',
  'missing-hop',
  'retried',
  'duplicate-delivery',
  'unexpected-message',
  'version-mismatch',
  'prefix-mismatch',
  'clock-skew',
])
