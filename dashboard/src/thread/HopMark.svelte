<script lang="ts">
  import { formatDuration } from '../format/quantity.ts'
  import Icon from '../ui/Icon.svelte'
  import { hopTone } from '../ui/status.ts'
  import { isSelected, select } from './selection.ts'
  import { describeHop, type PlacedHop } from './timeline.ts'

  const { placed }: { placed: PlacedHop } = $props()
  const { outcome, handlingMs, queuedMs } = $derived(placed.hop)
  const icon = $derived(({ OK: 'check', ERR: 'close', PEND: 'pause', UNKNOWN: 'event' } as const)[outcome])
</script>

<button
  data-tone={hopTone(placed.hop)}
  aria-label={describeHop(placed)}
  aria-pressed={isSelected(placed)}
  title={describeHop(placed)}
  onclick={() => select(placed)}
>
  <Icon name={icon} size={12} />
</button>
{#if queuedMs}
  <span class="ink number" data-tone="stalled">queued {formatDuration(queuedMs)}</span>
{:else if handlingMs !== null}
  <span class="muted number">{formatDuration(handlingMs)}</span>
{/if}

<style>
  button {
    position: absolute;
    z-index: 1;
    display: grid;
    place-items: center;
    width: 20px;
    height: 20px;
    border: 1.5px solid var(--fill);
    border-radius: 50%;
    background: var(--wash);
    color: var(--ink);
    translate: -50% -50%;
  }

  button :global(svg) {
    stroke-width: 2.2;
  }

  button::after {
    position: absolute;
    inset: -10px;
    content: '';
  }

  button[data-tone='error'] {
    background: var(--fill);
    color: #fff;
  }

  button:hover,
  [aria-pressed='true'] {
    box-shadow:
      0 0 0 2px var(--surface),
      0 0 0 4px var(--accent);
  }

  button:hover:not([aria-pressed='true']) {
    --accent: var(--line-strong);
  }

  span {
    position: absolute;
    top: 14px;
    z-index: 1;
    padding: 0 3px;
    background: var(--row);
    font-size: 11px;
    line-height: 14px;
    translate: -50%;
  }
</style>
