"""Information criteria."""

from abc import ABC, abstractmethod
from math import log

from pickanystats.fitted.fit import Fit


class Criteria(ABC):
    """What follows from a log-likelihood, a count of parameters and a count of judgments."""

    @property
    @abstractmethod
    def llf(self) -> float:
        """The log-likelihood."""

    @property
    @abstractmethod
    def df_model(self) -> int:
        """The number of identified parameters."""

    @property
    @abstractmethod
    def nobs(self) -> int:
        """The number of judgments observed."""

    @property
    def df_resid(self) -> int:
        """The number of answers less the number of parameters."""
        return self.nobs - self.df_model

    @property
    def deviance(self) -> float:
        """−2 log L (DeSarbo & Hoffman 1986, eq. 19)."""
        return -2 * self.llf

    @property
    def aic(self) -> float:
        """−2 log L + 2k (Takane 1998, eq. 9)."""
        return self.deviance + 2 * self.df_model

    @property
    def bic(self) -> float:
        """−2 log L + k log S, with S the number of judgments (MacKay 2007, section 4)."""
        return self.deviance + log(self.nobs) * self.df_model

    @property
    def caic(self) -> float:
        """−2 log L + k (log S + 1) (MacKay 2007, section 4)."""
        return self.bic + self.df_model


class FitCriteria(Criteria):
    """The criteria of a fit."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit

    @property
    def llf(self) -> float:
        """The log-likelihood at the estimates, without the penalty."""
        return self._fit.solution.llf

    @property
    def nobs(self) -> int:
        """The number of judgments observed."""
        return self._fit.problem.nobs

    @property
    def df_model(self) -> int:
        """The number of identified parameters."""
        return self._fit.df_model
