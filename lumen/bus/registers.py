"""Register tables: one for each chip feeds its driver, its simulator and the trace decoder."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property


@dataclass(frozen=True)
class Register:
    """One byte of a chip."""

    address: int
    reset: int = 0
    volatile: bool = False  # the chip changes it, or touching it has an effect: never taken from the shadow
    settle: float = 0.0  # seconds that must pass after a write
    readable: bool = True  # in the chip's normal state

    @cached_property
    def whole(self) -> "Field":
        return Field(self, 7, 0)

    def bit(self, position: int) -> "Field":
        return Field(self, position, position)

    def bits(self, high: int, low: int) -> "Field":
        return Field(self, high, low)


@dataclass(frozen=True)
class Field:
    """Some bits of a register."""

    register: Register
    high: int
    low: int
    mask: int = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "mask", (1 << self.high + 1) - (1 << self.low))

    def of(self, byte: int) -> int:
        """The field's value in `byte`."""
        return (byte & self.mask) >> self.low

    def into(self, byte: int, value: int) -> int:
        """`byte` with the field set to `value`, which must fit."""
        if not 0 <= value <= self.mask >> self.low:
            raise ValueError(
                f"{value} does not fit bits {self.high}:{self.low} of {self.register.address:#04x}"
            )
        return byte & ~self.mask | value << self.low


class RegisterMap:
    """A chip's registers and fields by name. An address that is not in it is reserved.

    `names` is usually a module's `vars()`, of which the registers and fields are taken.
    `block` is how many bytes one write may carry: 1 if the chip does not step its address.
    """

    def __init__(self, names: Mapping[str, object], *, block: int = 1) -> None:
        self.block = block
        self.registers = {name: item for name, item in names.items() if isinstance(item, Register)}
        self.fields = {name: item for name, item in names.items() if isinstance(item, Field)}
        self._by_address = {register.address: register for register in self.registers.values()}
        self._names = {register.address: name for name, register in self.registers.items()}

    def __iter__(self) -> Iterator[Register]:
        return (self._by_address[address] for address in sorted(self._by_address))

    def __contains__(self, address: object) -> bool:
        return address in self._by_address

    def __getitem__(self, address: int) -> Register:
        return self._by_address[address]

    def name(self, address: int) -> str:
        return self._names[address]

    def reset_values(self) -> dict[int, int]:
        return {register.address: register.reset for register in self}

    def fields_of(self, address: int) -> dict[str, Field]:
        """The register's fields by name, the highest first."""
        found = ((name, field) for name, field in self.fields.items() if field.register.address == address)
        return dict(sorted(found, key=lambda item: -item[1].high))

    def describe(self, address: int, byte: int) -> str:
        """A register's value in words, such as `CONFIG = 0x19  CP_MODE=3 INT_CLK_EN=1`."""
        if address not in self:
            return f"reserved {address:#04x} = {byte:#04x}"
        values = " ".join(f"{name}={field.of(byte)}" for name, field in self.fields_of(address).items())
        return f"{self.name(address)} = {byte:#04x}  {values}".rstrip()
