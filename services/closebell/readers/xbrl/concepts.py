"""The US GAAP and IFRS concepts behind each field, by local name and the best first."""

from closebell.readers.xbrl.revenue_concepts import REVENUE

# Earnings, from the whole group's down to the ordinary shareholders'.
GROUP_EARNINGS = ("ProfitLoss",)
GROUP_CONTINUING_EARNINGS = (
    "IncomeLossFromContinuingOperationsIncludingPortionAttributableToNoncontrollingInterest",
    "ProfitLossFromContinuingOperations",
)
MINORITY_EARNINGS = (
    "NetIncomeLossAttributableToNoncontrollingInterest",
    "ProfitLossAttributableToNoncontrollingInterests",
    "IncomeLossFromContinuingOperationsAttributableToNoncontrollingEntity",
    "IncomeLossAttributableToNoncontrollingInterest",
    "MinorityInterestInNetIncomeLossOfConsolidatedEntities",
)
MINORITY_EARNINGS_APART = (
    "NetIncomeLossAttributableToRedeemableNoncontrollingInterest",
    "NetIncomeLossAttributableToNonredeemableNoncontrollingInterest",
)
PARENT_EARNINGS = ("NetIncomeLoss", "ProfitLossAttributableToOwnersOfParent")
CONTINUING_EARNINGS = (
    "IncomeFromContinuingOperationsAttributableToOwnersOfParent",
    "IncomeLossFromContinuingOperations",
)
DISCONTINUED_EARNINGS = (
    "IncomeLossFromDiscontinuedOperationsNetOfTaxAttributableToReportingEntity",
    "IncomeFromDiscontinuedOperationsAttributableToOwnersOfParent",
)
GROUP_DISCONTINUED_EARNINGS = (
    "IncomeLossFromDiscontinuedOperationsNetOfTax",
    "ProfitLossFromDiscontinuedOperations",
)
MINORITY_DISCONTINUED_EARNINGS = (
    "IncomeLossFromDiscontinuedOperationsNetOfTaxAttributableToNoncontrollingInterest",
    "ProfitLossFromDiscontinuedOperationsAttributableToNoncontrollingInterests",
)
COMMON_EARNINGS = (
    "NetIncomeLossAvailableToCommonStockholdersBasic",
    "ProfitLossAttributableToOrdinaryEquityHoldersOfParentEntity",
    "NetIncomeLossAllocatedToLimitedPartners",
)
PREFERRED_DIVIDENDS = (
    "PreferredStockDividendsIncomeStatementImpact",
    "PreferredStockDividendsAndOtherAdjustments",
    "DividendsPreferredStock",
    "DividendsPreferredStockCash",
)

CONTINUING_EPS = (
    "IncomeLossFromContinuingOperationsPerBasicShare",
    "IncomeLossFromContinuingOperationsPerBasicAndDilutedShare",
    "BasicEarningsLossPerShareFromContinuingOperations",
    "BasicAndDilutedEarningsLossPerShareFromContinuingOperations",
)
TOTAL_EPS = (
    "EarningsPerShareBasic",
    "EarningsPerShareBasicAndDiluted",
    "BasicEarningsLossPerShare",
    "BasicAndDilutedEarningsLossPerShare",
    "NetIncomeLossPerOutstandingLimitedPartnershipUnitBasicNetOfTax",
    "NetIncomeLossPerOutstandingLimitedPartnershipUnit",
)
DIVIDENDS_PER_SHARE = (
    "CommonStockDividendsPerShareDeclared",
    "CommonStockDividendsPerShareCashPaid",
    "DividendsRecognisedAsDistributionsToOwnersPerShare",
    "DividendsPaidOrdinarySharesPerShare",
    "DistributionMadeToLimitedPartnerDistributionsDeclaredPerUnit",
    "DistributionMadeToLimitedPartnerDistributionsPaidPerUnit",
)
COMMON_DIVIDENDS = (
    "DividendsCommonStockCash",
    "DividendsCommonStock",
    "PaymentsOfDividendsCommonStock",
    "DividendsRecognisedAsDistributionsToOwnersOfParent",
    "DividendsPaidOrdinaryShares",
    "DividendsPaidToEquityHoldersOfParentClassifiedAsFinancingActivities",
)
#: These may include preferred dividends.
ALL_DIVIDENDS = (
    "PaymentsOfOrdinaryDividends",
    "PaymentsOfDividends",
    "DividendsPaidClassifiedAsFinancingActivities",
)
FINANCING = (
    "NetCashProvidedByUsedInFinancingActivities",
    "NetCashProvidedByUsedInFinancingActivitiesContinuingOperations",
    "CashFlowsFromUsedInFinancingActivities",
)

# Equity, in the same order.
GROUP_EQUITY = (
    "StockholdersEquityIncludingPortionAttributableToNoncontrollingInterest",
    "PartnersCapitalIncludingPortionAttributableToNoncontrollingInterest",
    "LimitedLiabilityCompanyLlcMembersEquityIncludingPortionAttributableToNoncontrollingInterest",
    "Equity",
)
MINORITY_EQUITY = (
    "MinorityInterest",
    "NoncontrollingInterests",
    "NonredeemableNoncontrollingInterest",
    "PartnersCapitalAttributableToNoncontrollingInterest",
    "MembersEquityAttributableToNoncontrollingInterest",
)
PARENT_EQUITY = (
    "StockholdersEquity",
    "EquityAttributableToOwnersOfParent",
    "PartnersCapital",
    "MembersEquity",
)
PREFERRED_EQUITY = (
    "PreferredStockIncludingAdditionalPaidInCapitalNetOfDiscount",
    "PreferredStockIncludingAdditionalPaidInCapital",
    "PreferredStockValue",
    "PreferredStockValueOutstanding",
    "PreferredUnitsPreferredPartnersCapitalAccounts",
)
LIQUIDATION_PREFERENCE = (
    "PreferredStockLiquidationPreferenceValue",
    "PreferredStockRedemptionAmount",
)
PREFERENCE_PER_SHARE = ("PreferredStockLiquidationPreference",)
PREFERRED_SHARES = ("PreferredStockSharesOutstanding", "PreferredStockSharesIssued")
PREFERRED_IN_TREASURY = ("TreasuryStockPreferredShares",)

SHARES_ON_COVER = ("EntityCommonStockSharesOutstanding",)
SHARES = (
    "CommonStockSharesOutstanding",
    "NumberOfSharesOutstanding",
    "SharesOutstanding",
    "LimitedPartnersCapitalAccountUnitsOutstanding",
)
SHARES_ISSUED = ("CommonStockSharesIssued", "NumberOfSharesIssued")
TREASURY_SHARES = (
    "TreasuryStockCommonShares",
    "TreasuryStockShares",
    "SharesInEntityHeldByEntityOrByItsSubsidiariesOrAssociates",
)
TREASURY_STOCK = ("TreasuryStockValue", "TreasuryStockCommonValue", "TreasuryShares")
AVERAGE_SHARES = (
    "WeightedAverageNumberOfSharesOutstandingBasic",
    "WeightedAverageNumberOfShareOutstandingBasicAndDiluted",
    "WeightedAverageShares",
    "WeightedAverageLimitedPartnershipUnitsOutstanding",
)

#: Some filers tag these as plain numbers, with no currency or shares for a unit.
OFTEN_UNITLESS = frozenset(
    (*CONTINUING_EPS, *TOTAL_EPS, *DIVIDENDS_PER_SHARE, *SHARES, *SHARES_ISSUED, *AVERAGE_SHARES)
)

#: Deposits, and net interest.
OF_A_BANK = (
    ("Deposits", "DepositsFromCustomers"),
    ("InterestIncomeExpenseNet", "InterestRevenueExpense"),
)

#: Fields of `financials` that are figures for the period.
FLOWS = {
    "earnings": (*PARENT_EARNINGS, *GROUP_EARNINGS, *CONTINUING_EARNINGS, *COMMON_EARNINGS),
    "premiums_earned": ("PremiumsEarnedNet",),
    "depreciation": (
        "DepreciationDepletionAndAmortization",
        "DepreciationAndAmortization",
        "DepreciationAmortizationAndAccretionNet",
        "DepreciationAndAmortisationExpense",
        "AdjustmentsForDepreciationAndAmortisationExpense",
    ),
}
#: For a filing that gives no one figure for both.
DEPRECIATION_APART = {
    "depreciation": ("Depreciation", "DepreciationExpense", "AdjustmentsForDepreciationExpense"),
    "amortization": (
        "AmortizationOfIntangibleAssets",
        "AmortisationExpense",
        "AdjustmentsForAmortisationExpense",
    ),
}
#: Fields of `financials` that are figures at the period's end.
BALANCES = {
    "current_assets": ("AssetsCurrent", "CurrentAssets"),
    "total_assets": ("Assets",),
    "long_term_debt": (
        "LongTermDebtNoncurrent",
        "LongTermDebtAndCapitalLeaseObligations",
        "LongtermBorrowings",
        "LongTermDebt",
    ),
    "current_liabilities": ("LiabilitiesCurrent", "CurrentLiabilities"),
}

#: A filing is held back if one of these cannot be read.
EVERY = frozenset(
    {
        *REVENUE,
        *(*MINORITY_EARNINGS, *PREFERRED_DIVIDENDS, *CONTINUING_EPS, *TOTAL_EPS),
        *(*GROUP_EQUITY, *MINORITY_EQUITY, *PARENT_EQUITY, *PREFERRED_EQUITY),
        *(*SHARES_ON_COVER, *SHARES, *AVERAGE_SHARES, *DIVIDENDS_PER_SHARE),
        *(
            name
            for fields in (FLOWS, DEPRECIATION_APART, BALANCES)
            for names in fields.values()
            for name in names
        ),
        *("DocumentType", "AmendmentFlag", "TradingSymbol", "EntityRegistrantName"),
        *("EntityAddressCountry", "EntityAddressStateOrProvince"),
    }
)
