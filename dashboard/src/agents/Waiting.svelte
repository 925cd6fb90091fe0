<script lang="ts">
  import type { AgentDetail } from '../../../collector/threads/totals/schemas.ts'
  import { counted, formatAge, formatCount } from '../format/quantity.ts'
  import { formatFullTime } from '../format/time.ts'
  import { href, threadHref } from '../shell/href.ts'

  const FIRST_LISTED = 10
  const { detail }: { detail: AgentDetail } = $props()
  const { waiting, waitingConnections } = $derived(detail)
  let listed = $state(FIRST_LISTED)
</script>

<section class="card">
  <header>
    <h2>Waiting for pickup</h2>
    {#if waiting.length > 0}
      <span class="muted small">{counted(waitingConnections, 'recipient')} now, the longest wait first.</span>
    {/if}
  </header>
  {#if waiting.length === 0}
    <p class="padded muted">No message is in its queue.</p>
  {:else}
    <table aria-label="Waiting for pickup">
      <thead>
        <tr><th>Recipient’s connection</th><th class="number">Messages</th><th class="number">Oldest</th></tr>
      </thead>
      <tbody>
        {#each waiting.slice(0, listed) as { connectionId, messages, oldestAt, threadId } (connectionId)}
          <tr>
            <td>
              {#if connectionId === null}
                <span class="muted">Not reported</span>
              {:else}
                <a class="link clip" href={href('/history', { connection: connectionId })}>
                  <code>{connectionId}</code>
                </a>
              {/if}
            </td>
            <td class="number">{formatCount(messages)}</td>
            <td class="number">
              <a class="link" href={threadHref(threadId)} title="Queued at {formatFullTime(oldestAt)}">
                {formatAge(oldestAt)}
              </a>
            </td>
          </tr>
        {/each}
      </tbody>
    </table>
    {#if waiting.length > listed}
      <footer>
        <button class="link" onclick={() => (listed = Infinity)}>
          {counted(waiting.length - listed, 'more recipient')}
        </button>
      </footer>
    {:else if waitingConnections > waiting.length}
      <footer class="muted small">These {waiting.length} have waited longest. Search the threads for any other.</footer>
    {/if}
  {/if}
</section>

<style>
  th.number {
    width: clamp(88px, 12vw, 160px);
  }

  th.number:last-child {
    width: clamp(108px, 12vw, 160px);
  }
</style>
