"""Settings, read from `FAIRSLOT_*` environment variables."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from fairslot.core.drawing.beacon import Chain

MIB = 1 << 20
SHORTEST_KEY = 24


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="FAIRSLOT_", env_ignore_empty=True, allow_inf_nan=False, hide_input_in_errors=True
    )

    database_url: str = "sqlite:///fairslot.db"
    manager_key: SecretStr | None = None
    open: bool = False
    """No key is needed, on loopback, until one is stored."""
    freeze_margin_minutes: NonNegativeFloat = 45
    study_workers: PositiveInt | None = None
    """Processes for one study; all cores by default."""

    beacon_url: Annotated[str, Field(pattern=r"^https?://\S+$")] | None = None
    """A drand relay. The chain is quicknet, unless the next four say otherwise."""
    beacon_chain_hash: Annotated[str, Field(pattern="^[0-9a-f]{64}$")] = (
        "52db9ba70e0cc0f6eaf7803dd07447a1f5477735fd3f661792ba94600c84e971"
    )
    beacon_public_key: Annotated[str, Field(pattern="^[0-9a-f]{192}$")] = (
        "83cf0f2896adee7eb8b5f01fcad3912212c437e0073e911fb90022d3e760183c8c4b450b6a0a6c3ac6a5776a2d106451"
        "0d1fec758c921cc22b0e17e63aaf4bcb5ed66304de9cf809bd274ca73bab4af5a6e9c76a4bc09e76eae8991ef5ece45a"
    )
    beacon_genesis_time: PositiveInt = 1692803367
    beacon_period_seconds: PositiveInt = 3

    max_body_bytes: PositiveInt = 16 * MIB
    max_workbook_bytes: PositiveInt = 128 * MIB
    max_window_hours: PositiveFloat = 24
    max_flights: PositiveInt = 20_000
    max_schedule_rows: PositiveInt = 200_000
    max_legs_per_carrier: PositiveInt = 30_000
    max_pop_ups_per_carrier: PositiveInt = 200
    max_slots: PositiveInt = 20_000
    max_carriers: PositiveInt = 2_000
    max_solver_flights: PositiveInt = 5_000
    max_ranking_entries: PositiveInt = 100_000
    max_fca_ranking_entries: PositiveInt = 200_000
    max_share_cells: PositiveInt = 1_000_000
    max_study_seconds: PositiveFloat = 600
    max_forecast_seconds: PositiveFloat = 20
    max_solver_seconds: PositiveFloat = 120
    max_exchange_seconds: PositiveFloat = 20
    max_studies: PositiveInt = 2
    max_costly_requests_per_minute: PositiveInt = 1_200

    @field_validator("manager_key")
    @classmethod
    def _refuse_a_short_key(cls, key: SecretStr | None) -> SecretStr | None:
        if key and len(key.get_secret_value().strip()) < SHORTEST_KEY:
            raise ValueError(f"It is short enough to guess. Use {SHORTEST_KEY} random characters or more")
        return key

    @property
    def beacon(self) -> Chain:
        return Chain(
            self.beacon_chain_hash, self.beacon_public_key, self.beacon_genesis_time, self.beacon_period_seconds
        )

    def for_schedules(self) -> "Settings":
        """In JSON the rows of a schedule are called flights too, and there may be more of them."""
        return self.model_copy(update={"max_flights": self.max_schedule_rows})

    def limit(self, name: str, what: str) -> str:
        """A limit as messages name it: "the limit of 20,000 flights (FAIRSLOT_MAX_FLIGHTS)"."""
        return f"the limit of {getattr(self, name):,.12g} {what} (FAIRSLOT_{name.upper()})"
