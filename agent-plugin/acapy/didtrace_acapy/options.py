"""The plugin's configuration. The README describes each option."""

from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeInt,
    PlainValidator,
    PositiveInt,
    ValidationError,
    model_validator,
)

from .errors import SetupError
from .message import fold
from .tags import TagsOption, read_tags_option
from .targets import Target, parse_target


def _target(value: object) -> Target:
    target = parse_target(value) if isinstance(value, str) else None
    if target is None:
        raise ValueError("must be an http or https URL, or log")
    return target


def _listed(value: object) -> object:
    """A YAML list is awkward in a flag, so one value or several with commas will do."""
    return [item.strip() for item in value.split(",")] if isinstance(value, str) else value


def _protocol_name(name: str) -> str:
    if not name or any(character in name for character in "/: "):
        raise ValueError("must be a protocol's name alone, such as issue-credential")
    return fold(name)


def _rule(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be all, none or a list of protocol names")
    return () if value == "none" else _listed(value)


type CheckedTarget = Annotated[Target, PlainValidator(_target)]
type Targets = Annotated[tuple[CheckedTarget, ...], BeforeValidator(_listed)]
type ProtocolName = Annotated[str, AfterValidator(_protocol_name)]

EVERY_PROTOCOL = "all"


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, arbitrary_types_allowed=True)

    handler: Annotated[str, Field(min_length=1)] | None = None
    target: CheckedTarget | None = None
    token: Annotated[str, Field(pattern=r"^[!-~]+$")] | None = None
    public_target: CheckedTarget | None = None
    decorate: Annotated[frozenset[ProtocolName], BeforeValidator(_rule)] = frozenset()
    report_all: bool | None = None
    """False, unlike None, also keeps `decorate` from reporting a peer's thread until this agent sends on it."""
    exclude: Annotated[frozenset[ProtocolName], BeforeValidator(_listed)] = frozenset()
    sample_rate: Annotated[float, Field(ge=0, le=1)] = 1
    allow: Targets = ()
    skip_tls_verify: Targets = ()
    instance: Annotated[str, Field(min_length=1)] | None = None
    release: Annotated[str, Field(min_length=1)] | None = None
    decline_phrases: Annotated[tuple[Annotated[str, Field(pattern=r"\S")], ...], BeforeValidator(_listed)] = ()
    details: bool = False
    tags: Annotated[TagsOption, PlainValidator(read_tags_option)] | None = None
    redact_errors: bool = False
    batch_size: PositiveInt = 500
    flush_interval_ms: NonNegativeInt = 500
    max_queue_size: PositiveInt = 10_000
    timeout_ms: PositiveInt = 5000
    retry_for_ms: NonNegativeInt = 3_600_000
    shutdown_timeout_ms: NonNegativeInt = 2000
    max_threads: PositiveInt = 10_000

    @model_validator(mode="after")
    def _needs_target(self) -> Self:
        for name in ("decorate", "report_all", "token", "public_target", "tags"):
            if getattr(self, name) and self.target is None:
                raise ValueError(f"{name} needs a target")
        return self


def read_options(config: object) -> Options:
    """Check the plugin's section of ACA-Py's plugin config. An error never quotes a value, which may be a secret."""
    try:
        return Options.model_validate(config)
    except ValidationError as error:
        faults = [
            ".".join([str(__package__), *map(str, fault["loc"])])
            + ": "
            + (
                f"no such option (there are {', '.join(Options.model_fields)})"
                if fault["type"] == "extra_forbidden"
                else fault["msg"].removeprefix("Value error, ")
            )
            for fault in error.errors()
        ]
        raise SetupError("; ".join(faults)) from None
