<script lang="ts">
  import type { Finding, Status, Thread } from '../../../collector/reconstruct/model/thread.ts'
  import { withRecordStates } from '../../../protocol/party-state.ts'
  import { counted, formatAge, formatDuration } from '../format/quantity.ts'
  import Badge from '../ui/Badge.svelte'
  import { badgeOf } from '../ui/status.ts'
  import Icon from '../ui/Icon.svelte'
  import { select } from './selection.ts'
  import type { PlacedHop } from './timeline.ts'
  import Name from '../ui/Name.svelte'

  const MOST_PARTIES = 12
  const { thread, hops }: { thread: Thread; hops: PlacedHop[] } = $props()
  let shown = $state(3)

  const plainly: Record<Status, string> = $derived({
    ok: thread.durationMs ? `Completed in ${formatDuration(thread.durationMs)}.` : 'Completed.',
    pending: 'Still under way.',
    stalled: 'It stopped before the end.',
    unconfirmed: 'Nobody reported receiving the last message.',
    error: 'It ended in an error.',
  })
  const [first] = $derived(thread.findings)
  // An exchange can complete while its controller hears nothing of it, and that is the news.
  const lead = $derived(
    thread.status !== 'ok' || (first?.kind === 'controller-unreachable' && first.severity === 'fault')
      ? first
      : undefined,
  )
  const isOpen = $derived(thread.status !== 'ok' && thread.status !== 'error')
  const quietMs = $derived(Date.now() - Date.parse(thread.lastHeardAt))
  const others = $derived(thread.findings.slice(lead ? 1 : 0))
</script>

{#snippet showHop({ messageId, handler }: Finding)}
  {@const placed = hops.findLast(({ message, hop }) => message.id === messageId && hop.handler === handler)}
  {#if placed}<button class="link show" onclick={() => select(placed)}>Show hop</button>{/if}
{/snippet}

<section class="card" aria-label="Verdict" data-tone={thread.status}>
  <div class="lead">
    <span class="status"><Badge {...badgeOf(thread)} /></span>
    <div>
      <div class="sentence">
        <h2 class="clamp">
          {lead && thread.status === 'ok' ? 'It completed, but ' : ''}{lead?.text ?? plainly[thread.status]}
        </h2>
        {#if lead && !lead.hint}{@render showHop(lead)}{/if}
      </div>
      {#if lead?.hint}<p class="hint muted"><strong>Next:</strong> {lead.hint} {@render showHop(lead)}</p>{/if}
      {#if others.length > 0}
        <ul aria-label="Other findings">
          {#each others.slice(0, shown) as finding, index (index)}
            {@const { severity, text } = finding}
            <li>
              <span class="ink" data-tone={severity === 'fault' ? 'stalled' : ''}>
                <Icon name={severity === 'fault' ? 'stalled' : 'note'} />
              </span>
              <div>{text} {@render showHop(finding)}</div>
            </li>
          {/each}
        </ul>
      {/if}
      {#if others.length > shown}
        <button class="link" onclick={() => (shown += 50)}>{counted(others.length - shown, 'more finding')}</button>
      {/if}
    </div>
    {#if thread.status === 'stalled'}
      <strong class="ink number quiet">Stuck for {formatAge(thread.lastHeardAt)}</strong>
    {:else if isOpen && quietMs >= 1000}
      <span class="muted number quiet">Last heard {formatAge(thread.lastHeardAt)} ago</span>
    {/if}
  </div>
  {#if thread.parties.length > 0}
    <footer data-tone="">
      <ul class="parties" aria-label="Parties">
        {#each withRecordStates(thread.parties, thread.records).slice(0, MOST_PARTIES) as { role, handler, state }, index (index)}
          <li class="row">
            <span class="muted clip role">{role}</span>
            <strong class="clip" title={handler}><Name name={handler ?? 'Untraced'} /></strong>
            {#if state}<span class="tag">{state}</span>{/if}
          </li>
        {/each}
      </ul>
    </footer>
  {/if}
</section>

<style>
  .lead {
    display: flex;
    align-items: start;
    gap: 8px 14px;
    padding: 16px;
  }

  .lead > div {
    flex: 1;
    min-width: 0;
  }

  .hint {
    max-width: 110ch;
    margin-top: 4px;
    overflow-wrap: anywhere;
  }

  .quiet {
    line-height: 26px;
  }

  .status {
    padding: 3px 10px 3px 8px;
    border-radius: 13px;
    background: var(--wash);
    line-height: 20px;
  }

  h2 {
    --lines: 8;
    max-width: 110ch;
    font-size: 16px;
    font-weight: 550;
    letter-spacing: -0.01em;
    line-height: 26px;
  }

  .lead li {
    display: flex;
    gap: 8px;
    margin-top: 6px;
    color: var(--muted);
  }

  .lead li span {
    padding-top: 3px;
  }

  button:not(.show) {
    margin-top: 6px;
  }

  .sentence {
    display: flex;
    flex-wrap: wrap;
    align-items: baseline;
    gap: 0 12px;
  }

  .show {
    white-space: nowrap;
  }

  .parties {
    display: flex;
    flex-wrap: wrap;
    gap: 6px 32px;
    min-width: 0;
  }

  .parties li {
    max-width: min(100%, 520px);
  }

  .role,
  .tag {
    flex: none;
    max-width: 200px;
  }

  @media (width < 720px) {
    .lead {
      flex-direction: column;
    }

    h2 {
      font-size: 15px;
      line-height: 22px;
    }
  }
</style>
