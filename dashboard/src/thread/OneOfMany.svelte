<script lang="ts">
  import type { Problems } from '../../../collector/threads/problems/schemas.ts'
  import { get } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import { counted } from '../format/quantity.ts'
  import { withLocalTimes } from '../format/time.ts'
  import { href, withQuery } from '../shell/href.ts'
  import Notice from '../ui/Notice.svelte'

  const { threadId }: { threadId: string } = $props()
  // Derived as a plain value, so that the read doesn't run again each time the thread is.
  const path = $derived(withQuery('/api/problems', { thread: threadId }))
  const query = new Query((signal) => get<Problems>(path, signal), { everyMs: 15_000 })
  const problem = $derived(query.data?.problems[0])
</script>

{#if problem && problem.threads > 1}
  <Notice tone={problem.state === 'active' ? 'error' : 'unconfirmed'} role="status">
    <p>
      <strong>One of {counted(problem.threads, 'thread')} with this problem.</strong>
      {withLocalTimes(problem.text)}
      <a class="link" href={href('/problems', { problem: problem.id })}>See the problem</a>
    </p>
  </Notice>
{/if}
