"""Settings, read from `FAIRSLOT_*` environment variables."""

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

MIB = 1 << 20


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="FAIRSLOT_", env_ignore_empty=True, allow_inf_nan=False)

    database_url: str = "sqlite:///fairslot.db"
    manager_key: SecretStr | None = None
    freeze_margin_minutes: NonNegativeFloat = 45
    study_workers: PositiveInt | None = None
    """Processes for one study; all cores by default."""

    max_body_bytes: PositiveInt = 16 * MIB
    max_workbook_bytes: PositiveInt = 128 * MIB
    max_window_hours: PositiveFloat = 24
    max_flights: PositiveInt = 20_000
    max_schedule_rows: PositiveInt = 200_000
    max_slots: PositiveInt = 20_000
    max_carriers: PositiveInt = 2_000
    max_solver_flights: PositiveInt = 5_000
    max_ranking_entries: PositiveInt = 100_000
    max_share_cells: PositiveInt = 1_000_000
    max_study_seconds: PositiveFloat = 600
    max_forecast_seconds: PositiveFloat = 20
    max_solver_seconds: PositiveFloat = 120
    max_studies: PositiveInt = 2
    max_costly_requests_per_minute: PositiveInt = 1_200

    def for_schedules(self) -> "Settings":
        """In JSON the rows of a schedule are called flights too, and there may be more of them."""
        return self.model_copy(update={"max_flights": self.max_schedule_rows})

    def limit(self, name: str, what: str) -> str:
        """A limit as messages name it: "the limit of 20,000 flights (FAIRSLOT_MAX_FLIGHTS)"."""
        return f"the limit of {getattr(self, name):,.12g} {what} (FAIRSLOT_{name.upper()})"
